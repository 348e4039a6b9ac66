import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { csvResponse } from '../http/csv';
import { exportFields, timeText } from '../input/fields';
import { meterField } from '../limits/fields';
import { findOwner } from '../owners/owners';
import { spanOf, usageRequest } from './buckets';

const ownerUsageRequest = usageRequest.extend({ meter: meterField.default('requests'), ...exportFields });

const ownerUsageObject = z.object({
  total: z.int(),
  buckets: z
    .array(z.object({ start: timeText, count: z.int() }))
    .describe('Whole UTC hours or days, oldest first. Empty ones are left out unless fill=true'),
});

export type OwnerUsage = z.infer<typeof ownerUsageObject>;

async function readUsage(
  actor: Actor,
  named: string,
  request: z.output<typeof ownerUsageRequest>,
): Promise<OwnerUsage> {
  const { from, until, starts } = spanOf(request);
  const end = request.end_date ? new Date(until) : 'infinity';
  const { rows } = await actAs(actor, async (db) => {
    const { id } = await findOwner(db, actor, named);
    return sql<{ start: Date; count: number }>`
      select date_trunc(${request.bucket}, hour, 'UTC') as start, to_json(sum(amount)) as count
      from eco_private.owner_usage(${id}, ${request.meter}, ${new Date(from)}, ${end})
      group by 1 having sum(amount) <> 0 order by 1`.execute(db);
  });
  const counts = new Map(starts.map((start) => [start, 0]));
  for (const { start, count } of rows) counts.set(start.getTime(), count);
  return {
    total: rows.reduce((sum, { count }) => sum + count, 0),
    buckets: [...counts].map(([start, count]) => ({ start: new Date(start).toISOString(), count })),
  };
}

export const getOwnerUsageOperation = operation({
  method: 'GET',
  path: '/owners/{owner}/usage',
  summary: 'Sum what an owner was charged on a meter, by hour or day',
  scope: 'keys.read',
  query: ownerUsageRequest,
  response: ownerUsageObject,
  async run({ actor, params, query }) {
    const usage = await readUsage(actor, params.owner, query);
    if (query.format !== 'csv') return usage;
    const page = { rows: usage.buckets, next: undefined, next_cursor: null };
    return csvResponse('usage', ['start', 'count'], () => Promise.resolve(page), {
      from: undefined,
      bom: query.bom === 'true',
    });
  },
});
