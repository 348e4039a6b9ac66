import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { invalid } from '../../platform/base/errors';
import { DAY_MS, HOUR_MS } from '../../platform/base/time';
import type { Db } from '../../platform/db/database';
import { assertOrdered, rangeFields } from '../../platform/db/range';
import { timeText } from '../../platform/input/fields';
import { assertKeyIsVisible } from './visible-key';

export const usageRequest = z.object({
  ...rangeFields,
  bucket: z.enum(['hour', 'day']).default('hour'),
  fill: z
    .enum(['true', 'false'])
    .optional()
    .describe('With start_date: include the buckets that had no requests'),
});

const usageObject = z.object({
  total: z.int().describe("Admitted requests in these buckets. With no dates, the key's lifetime total"),
  buckets: z
    .array(z.object({ start: timeText, count: z.int(), refused: z.int() }))
    .describe('Whole UTC hours or days, oldest first. Empty ones are left out unless fill=true'),
});

type UsageRequest = z.output<typeof usageRequest>;
export type Usage = z.infer<typeof usageObject>;

const WIDTH_MS = { hour: HOUR_MS, day: DAY_MS };
const MAX_FILLED = 2000;
const RECENT_DAYS = 7;

const floorTo = (width: number, time: number) => time - (time % width);

/** The non-empty buckets of some keys, from the one that holds `from` to the one that holds `to`. */
function readBuckets(db: Db, keyIds: string[], bucket: UsageRequest['bucket'], from: number, to: number) {
  const width = WIDTH_MS[bucket];
  return db
    .selectFrom('eco_api_usage')
    .select([
      sql<string>`key_id`.as('key_id'),
      sql<Date>`date_trunc(${bucket}, "timestamp", 'UTC')`.as('start'),
      sql<number>`to_json(sum(count))`.as('count'),
      sql<number>`to_json(sum(refused))`.as('refused'),
    ])
    .where(sql<boolean>`key_id = any (${keyIds})`)
    .where('timestamp', '>=', new Date(floorTo(width, from)))
    .where('timestamp', '<', new Date(floorTo(width, to) + width))
    .groupBy(['key_id', 'start'])
    .orderBy('start')
    .execute();
}

/** The whole buckets that a request covers, and the starts of those that it wants even if empty. */
export function spanOf(request: UsageRequest) {
  assertOrdered(request);
  const width = WIDTH_MS[request.bucket];
  const from = floorTo(width, request.start_date?.getTime() ?? 0);
  const to = request.end_date?.getTime() ?? Date.now();
  const filled = request.fill === 'true' ? Math.floor((to - from) / width) + 1 : 0;
  if (filled > MAX_FILLED)
    throw invalid('fill', `needs a start_date within ${MAX_FILLED} buckets of the end`);

  const starts = Array.from({ length: filled }, (_, nth) => from + nth * width);
  return { from, to, until: floorTo(width, to) + width, starts };
}

/** For each key, its admitted requests on each of the last seven UTC days, oldest first. */
export async function recentUsage(db: Db, keyIds: string[]): Promise<Map<string, number[]>> {
  const now = Date.now();
  const from = floorTo(DAY_MS, now) - (RECENT_DAYS - 1) * DAY_MS;
  const days = new Map(keyIds.map((id) => [id, new Array<number>(RECENT_DAYS).fill(0)]));
  for (const { key_id, start, count } of await readBuckets(db, keyIds, 'day', from, now)) {
    days.get(key_id)?.splice((start.getTime() - from) / DAY_MS, 1, count);
  }
  return days;
}

export const getUsageOperation = operation({
  method: 'GET',
  path: '/keys/{id}/usage',
  summary: "Count a key's requests by hour or day",
  scope: 'keys.read',
  query: usageRequest,
  response: usageObject,
  async run({ actor, params, query }) {
    const { from, to, starts } = spanOf(query);
    const rows = await actAs(actor, async (db) => {
      await assertKeyIsVisible(db, params.id);
      return readBuckets(db, [params.id], query.bucket, from, to);
    });
    const buckets = new Map(starts.map((start) => [start, { count: 0, refused: 0 }]));
    for (const { start, count, refused } of rows) buckets.set(start.getTime(), { count, refused });
    return {
      total: rows.reduce((sum, { count }) => sum + count, 0),
      buckets: [...buckets].map(([start, counts]) => ({ start: new Date(start).toISOString(), ...counts })),
    };
  },
});
