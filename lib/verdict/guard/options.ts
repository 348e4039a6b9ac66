import { z } from 'zod';
import { BUILT_IN_SCOPES, unknownName } from '../../platform/base/declared';
import { invalid, type NexusError } from '../../platform/base/errors';
import type { Spend } from '../../platform/base/limits';
import { OWNER_TYPES, type Rules } from '../../platform/base/verdicts';
import { parseFields, wholeNumber } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { spendField } from '../limits/fields';
import { blameApp } from './app-faults';

export const MAX_COST = 1_000_000_000;
export const costField = wholeNumber(0, MAX_COST);
const ownerType = z.enum(OWNER_TYPES);

/** An empty list is refused, since it would let every key in, or none. */
export const anyOfField = (scopes: z.ZodArray<z.ZodString>) =>
  z
    .array(scopes.min(1, 'must have a scope'))
    .min(1, 'must have a list')
    .max(100, 'must have at most 100 lists');

const scopeList = z.array(z.string().min(1));

export const ruleFields = {
  scopes: scopeList,
  anyOf: anyOfField(scopeList).optional(),
  mode: z.enum(['live', 'test', 'any']).optional(),
  owner: z.union([ownerType, z.array(ownerType)]).optional(),
  cost: costField.optional(),
};

export const functionField = <Call>() =>
  z.custom<Call>((value) => typeof value === 'function', 'must be a function');

/** Checks a programmer's options. A misspelt one must not leave a route more open than was meant. */
export function checkOptions<T>(caller: string, schema: z.ZodType<T>, options: unknown): T {
  const result = schema.safeParse(options);
  if (!result.success) throw new TypeError(`${caller}: ${z.prettifyError(result.error)}`);
  return result.data;
}

const unknownMeter = ({ declared }: Instance, spend: unknown) =>
  declared && typeof spend === 'object' && unknownName('meter', Object.keys(spend ?? {}), declared.meters);

/** With a config, throws for a scope or a meter that it does not declare. */
export function assertDeclared(
  instance: Instance,
  caller: string,
  { scopes = [], anyOf = [], spend }: Partial<Pick<Rules, 'scopes' | 'anyOf'>> & { spend?: unknown },
): void {
  if (!instance.declared) return;
  const choices = [...instance.declared.scopes, ...BUILT_IN_SCOPES];
  const problem =
    unknownName('scope', [...scopes, ...anyOf.flat()], choices) || unknownMeter(instance, spend);
  if (problem) throw new TypeError(`${caller} ${problem}`);
}

/** For a spend that is worked out while a request runs. */
export function assertMeters(instance: Instance, spend: unknown): void {
  const problem = unknownMeter(instance, spend);
  if (problem) throw invalid('spend', problem);
}

const spendOnly = z.object({ spend: spendField });

/** An amount is often worked out from a client's input, so a bad one is a 400. A bad shape or meter is the app's doing. */
export function checkSpend(instance: Instance, given: unknown): Spend {
  try {
    assertMeters(instance, given);
    return parseFields(spendOnly, [['spend', given]]).spend;
  } catch (error) {
    throw (error as NexusError).errors?.some(({ field }) => field === 'spend') ? blameApp(error) : error;
  }
}
