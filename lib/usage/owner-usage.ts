import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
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

export const getOwnerUsageOperation = operation({
  method: 'GET',
  path: '/owners/{owner}/usage',
  summary: 'Sum what an owner was charged on a meter, by hour or day',
  scope: 'keys.read',
  query: ownerUsageRequest,
  response: ownerUsageObject,
  async run({ actor, params, query }) {
    const { from, until, starts } = spanOf(query);
    const end = query.end_date ? new Date(until) : 'infinity';
    const { rows } = await actAs(actor, async (db) => {
      const { id } = await findOwner(db, actor, params.owner);
      return sql<{ start: Date; count: number }>`
      select date_trunc(${query.bucket}, hour, 'UTC') as start, to_json(sum(amount)) as count
      from eco_private.owner_usage(${id}, ${query.meter}, ${new Date(from)}, ${end})
      group by 1 having sum(amount) <> 0 order by 1`.execute(db);
    });
    const counts = new Map(starts.map((start) => [start, 0]));
    for (const { start, count } of rows) counts.set(start.getTime(), count);
    const buckets = [...counts].map(([start, count]) => ({ start: new Date(start).toISOString(), count }));
    if (query.format === 'csv')
      return csvResponse('usage', ['start', 'count'], query, () => Promise.resolve({ rows: buckets }));
    return { total: rows.reduce((sum, { count }) => sum + count, 0), buckets };
  },
});
