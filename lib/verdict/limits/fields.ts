import { z } from 'zod';
import { BUDGET_PERIODS, type Limit, PERS, sameKind } from '../../platform/base/limits';
import { LIMIT_HOLDERS } from '../../platform/base/verdicts';
import { wholeNumber } from '../../platform/input/fields';

const MAX_LIMITS = 20;
const MAX_METERS = 20;
const MAX_AMOUNT = 1_000_000_000_000;

const METER = /^[A-Za-z][\w.:-]{0,63}$/;
const METER_RULE = '1 to 64 letters, digits and _ . : -, starting with a letter';

export const meterField = z.string().regex(METER, `must be ${METER_RULE}`);

const limitShape = { meter: meterField, limit: wholeNumber(0, Number.MAX_SAFE_INTEGER), per: z.enum(PERS) };

export const limitObject = z.object(limitShape).meta({ id: 'Limit' });

/** What a refusal's body adds. */
export const metLimitFields = {
  limit: limitObject.optional().describe('With a 429, the limit that was met'),
  limit_of: z.enum(LIMIT_HOLDERS).optional().describe("Whose that limit is. A plan's is the owner's"),
};

const listOf = <Item extends z.ZodType<Limit>>(item: Item) =>
  z
    .array(item)
    .max(MAX_LIMITS, `must have at most ${MAX_LIMITS} limits`)
    .superRefine((limits, context) => {
      const repeated = limits.find((limit, place) =>
        limits.slice(0, place).some((other) => sameKind(limit, other)),
      );
      if (repeated) context.addIssue(`has two limits on ${repeated.meter} per ${repeated.per}`);
    });

export const limitsField = listOf(z.strictObject(limitShape));
export const budgetsField = listOf(z.strictObject({ ...limitShape, per: z.enum(BUDGET_PERIODS) }));

export const spendField = z
  .unknown()
  // Before z.record, which would silently drop a meter named __proto__.
  .superRefine((value, context) => {
    const meters = typeof value === 'object' && value !== null ? Object.keys(value) : [];
    if (meters.length > MAX_METERS) context.addIssue(`must have at most ${MAX_METERS} meters`);
    if (!meters.every((meter) => METER.test(meter)))
      context.addIssue(`must name each meter with ${METER_RULE}`);
    if (meters.includes('requests') || meters.includes('cost')) {
      context.addIssue('must not name requests or cost, which are fixed when a request is admitted');
    }
  })
  .pipe(
    z.record(z.string(), wholeNumber(0, MAX_AMOUNT), { error: 'must be an object, like { "tokens": 100 }' }),
  )
  .meta({ type: 'object', additionalProperties: { type: 'integer', minimum: 0 } }) as z.ZodType<
  Record<string, number>,
  Record<string, number>
>;
