import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import type { Db } from '../../platform/db/database';
import { csvResponse } from '../../platform/http/csv';
import { exportFields, timeText } from '../../platform/input/fields';
import { meterField } from '../../verdict/limits/fields';
import { findOwner } from '../owners/owners';
import { spanOf, usageRequest } from './buckets';

const ownerUsageRequest = usageRequest.extend({
  meter: meterField.default('requests'),
  mode: z.enum(['live', 'test']).optional().describe("Only what this mode's keys were charged"),
  ...exportFields,
});

const ownerUsageObject = z.object({
  total: z.int(),
  credited: z.int().describe('What credits paid of it for live keys'),
  start_date: timeText.nullable().describe('The first moment that was summed'),
  end_date: timeText
    .nullable()
    .describe('The last. Each end is widened to its bucket, unless a month ends there'),
  buckets: z
    .array(z.object({ start: timeText, count: z.int() }))
    .describe('Whole UTC hours or days, oldest first. Empty ones are left out unless fill=true'),
});

export type OwnerUsage = z.infer<typeof ownerUsageObject>;

/** Those of some moments at which one of an owner's months starts, by its present anchor or the one of the time. */
async function monthEdges(db: Db, ownerId: string, moments: number[]): Promise<number[]> {
  if (moments.length === 0) return [];
  const { rows } = await sql<{ moment: Date }>`
    select moment from unnest(${moments.map((moment) => new Date(moment))}::timestamptz[]) moment, public.eco_identities o
    where o.eco_id = ${ownerId}
      and moment in (eco_private.month_edge(o.billing_anchor, moment, 0), (eco_private.month_of(o.eco_id, moment)).starts)
  `.execute(db);
  return rows.map(({ moment }) => moment.getTime());
}

/** What to sum: from `since`, up to but without `before`. A month's end may be given as its last moment or the next. */
async function rangeOf(db: Db, ownerId: string, query: z.output<typeof ownerUsageRequest>) {
  const { from, until } = spanOf(query);
  const [start, end] = [query.start_date?.getTime(), query.end_date?.getTime()];
  const starts = start === undefined ? [] : [start];
  const ends = end === undefined ? [] : [end + 1, ...(end === start ? [] : [end])];
  const edges = await monthEdges(db, ownerId, [...starts, ...ends]);
  /** The edge of a month, if one of the moments is one, and otherwise the widened end. */
  function exact(moments: number[], widened: number): number | null {
    if (moments.length === 0) return null;
    return moments.find((moment) => edges.includes(moment)) ?? widened;
  }
  return { since: exact(starts, from), before: exact(ends, until) };
}

const isoTime = (time: number | null) => (time === null ? null : new Date(time).toISOString());

export const getOwnerUsageOperation = operation({
  method: 'GET',
  path: '/owners/{owner}/usage',
  summary: 'Sum what an owner was charged on a meter, by hour or day',
  scope: 'keys.read',
  query: ownerUsageRequest,
  response: ownerUsageObject,
  async run({ actor, params, query }) {
    const { starts } = spanOf(query);
    const { rows, since, before } = await actAs(actor, async (db) => {
      const { id } = await findOwner(db, actor, params.owner);
      const range = await rangeOf(db, id, query);
      const ends = [new Date(range.since ?? 0), range.before === null ? 'infinity' : new Date(range.before)];
      const { rows } = await sql<{ start: Date; count: number; credited: number }>`
        select date_trunc(${query.bucket}, hour, 'UTC') as start, to_json(sum(amount)) as count,
          to_json(sum(credited)) as credited
        from eco_private.owner_usage(${sql.join([id, query.meter, ...ends, query.mode ?? null])})
        group by 1 having sum(amount) <> 0 order by 1`.execute(db);
      return { rows, ...range };
    });
    const counts = new Map(starts.filter((start) => start !== before).map((start) => [start, 0]));
    for (const { start, count } of rows) counts.set(start.getTime(), count);
    const buckets = [...counts].map(([start, count]) => ({ start: new Date(start).toISOString(), count }));
    if (query.format === 'csv')
      return csvResponse('usage', ['start', 'count'], query, () => Promise.resolve({ rows: buckets }));
    return {
      total: rows.reduce((sum, { count }) => sum + count, 0),
      credited: rows.reduce((sum, { credited }) => sum + credited, 0),
      start_date: isoTime(since),
      end_date: isoTime(before === null ? null : before - 1),
      buckets,
    };
  },
});
