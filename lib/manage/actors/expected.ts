import { z } from 'zod';
import { conflict } from '../../platform/base/errors';
import { difference } from './record-change';

/** A write's `expected`: any of the fields in `shape`, as the caller last read them. */
export const expectedField = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z
    .strictObject(shape)
    .partial()
    .optional()
    .describe(
      'Fields as you last read them. If one has changed since, nothing is saved and the answer is 409',
    );

type Fields = Record<string, unknown>;

export const changedMeanwhile = (what: string) =>
  conflict('CHANGED_MEANWHILE', `${what} since you read it, so nothing was saved`);

/**
 * Refuses a write that would undo a change that its caller has not seen. `present` must have been read under the
 * write's lock. A field that already has the `wanted` value passes, so that a write whose answer was lost can be repeated.
 */
export function assertAsExpected(expected: Fields | undefined, present: Fields, wanted: Fields): void {
  const overwritten = difference(wanted, present);
  const changed = Object.keys(difference(expected ?? {}, present)).filter(
    (field) => field in overwritten || !(field in wanted),
  );
  if (changed.length > 0) throw changedMeanwhile(`Someone has changed its ${changed.join(' and ')}`);
}
