import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { invalid } from '../../platform/base/errors';
import { DAY_MS, HOUR_MS } from '../../platform/base/time';
import type { Db } from '../../platform/db/database';
import { timeField, timeText } from '../../platform/input/fields';
import { ownerFilterField, ownerOrAll } from '../owners/owners';
import { attentionObject, ownerLabel, readAttention } from './attention';

const MAX_DAYS = 31;
const TOP = 10;

const overviewRequest = z.object({
  owner: ownerFilterField.optional(),
  start_date: timeField('start')
    .optional()
    .describe(`Taken back to its hour. A day ago by default, and at most ${MAX_DAYS}`),
});

const count = z.int();
const overviewObject = z.object({
  start_date: timeText,
  end_date: timeText.describe('How far the log has been counted'),
  behind: z.boolean().describe('Whether that is over five minutes ago, as when no background work runs'),
  admitted: count,
  refused: count,
  failed: count.describe('Those of the admitted whose handler answered 5xx'),
  sessions: count.describe("Those of all requests that came with a person's session, and no key"),
  p50_ms: z.number().nullable().describe('Of admitted requests, to within 5%'),
  p95_ms: z.number().nullable(),
  buckets: z
    .array(z.object({ start: timeText, count, refused: count }))
    .describe('The UTC hours that had requests'),
  refusals: z
    .array(z.object({ code: z.string(), count }))
    .describe('UNLISTED is for floods, which the log only counts'),
  endpoints: z.array(z.object({ method: z.string(), endpoint: z.string(), count })),
  keys: z.array(
    z.object({
      id: z.string(),
      name: z.string().nullable().describe('Null once it is deleted'),
      owner_label: z.string().nullable(),
      count,
    }),
  ),
  owners: z
    .array(z.object({ id: z.string(), label: z.string().nullable(), count }))
    .describe('With owner=all'),
  attention: attentionObject,
});

export type Overview = z.infer<typeof overviewObject>;

/** One of eco_private.read_traffic's counts. Only an outcome has an hour. */
interface Count {
  kind: string;
  name: string;
  hour: string;
  count: number;
}

const sum = (counts: Count[]) => counts.reduce((total, { count }) => total + count, 0);
const largestFirst = <Row extends { count: number }>(rows: Row[]) => rows.sort((a, b) => b.count - a.count);
const isAdmitted = ({ name }: Count) => name === 'VALID' || name === 'FAILED';

function groupBy(counts: Count[], field: 'name' | 'hour'): [string, Count[]][] {
  const groups = new Map<string, Count[]>();
  for (const each of counts)
    (groups.get(each[field]) ?? groups.set(each[field], []).get(each[field]))?.push(each);
  return [...groups];
}

/** The middle of the step that holds that share of the requests. */
function percentile(durations: Count[], share: number): number | null {
  let left = Math.ceil(sum(durations) * share);
  const step = durations
    .sort((a, b) => Number(a.name) - Number(b.name))
    .find(({ count }) => (left -= count) <= 0);
  return step ? Number((1.1 ** (Number(step.name) - 0.5)).toPrecision(3)) : null;
}

/** The names of keys, and the labels of owners or of those keys' owners, by id. */
async function namesOf(db: Db, counts: Count[]) {
  const ids = counts.map(({ name }) => name);
  const { rows } = await sql<{ id: string; name: string | null; label: string }>`
    select id, name, ${ownerLabel} as label from public.eco_api_keys k where id = any (${ids})
    union all
    select eco_id, null, eco_private.present_label(user_id, label) from public.eco_identities
    where eco_id = any (${ids})`.execute(db);
  return new Map(rows.map((row) => [row.id, row]));
}

export const getOverviewOperation = operation({
  method: 'GET',
  path: '/overview',
  summary: "Sum an owner's requests, and list what needs attention",
  scope: 'keys.read',
  query: overviewRequest,
  response: overviewObject,
  run({ actor, query: { owner, start_date } }) {
    const start = start_date?.getTime() ?? Date.now() - DAY_MS;
    if (start < Date.now() - MAX_DAYS * DAY_MS || start > Date.now())
      throw invalid('start_date', `must be within the last ${MAX_DAYS} days`);
    const since = new Date(start - (start % HOUR_MS));

    return actAs(actor, async (db) => {
      const whose = await ownerOrAll(db, actor, owner, "read everyone's overview");
      const { rows } = await sql`select eco_private.read_traffic(${whose}, ${since}) as traffic`.execute(db);
      const [{ traffic }] = rows as [{ traffic: { until: string; counts: Count[] } }];
      const of = (wanted: string) => traffic.counts.filter(({ kind }) => kind === wanted);
      const top = (kind: string) => largestFirst(of(kind)).slice(0, TOP);
      const names = await namesOf(db, [...of('key'), ...of('owner')]);
      const labelOf = (id: string) => names.get(id)?.label ?? null;
      const outcomes = of('outcome');
      const refusals = outcomes.filter((outcome) => !isAdmitted(outcome));

      return {
        start_date: since.toISOString(),
        end_date: new Date(traffic.until).toISOString(),
        behind: Date.now() - Date.parse(traffic.until) > 300_000,
        admitted: sum(outcomes.filter(isAdmitted)),
        refused: sum(refusals),
        failed: sum(outcomes.filter(({ name }) => name === 'FAILED')),
        sessions: sum(of('session')),
        p50_ms: percentile(of('duration'), 0.5),
        p95_ms: percentile(of('duration'), 0.95),
        buckets: groupBy(outcomes, 'hour')
          .map(([hour, counts]) => {
            const count = sum(counts.filter(isAdmitted));
            return { start: new Date(hour).toISOString(), count, refused: sum(counts) - count };
          })
          .sort((a, b) => (a.start < b.start ? -1 : 1)),
        refusals: largestFirst(
          groupBy(refusals, 'name').map(([code, counts]) => ({ code, count: sum(counts) })),
        ),
        endpoints: top('endpoint').map(({ name, count }) => {
          const space = name.indexOf(' ');
          return { method: name.slice(0, space), endpoint: name.slice(space + 1), count };
        }),
        keys: top('key').map(({ name: id, count }) => ({
          id,
          name: names.get(id)?.name ?? null,
          owner_label: labelOf(id),
          count,
        })),
        owners: top('owner').map(({ name: id, count }) => ({ id, label: labelOf(id), count })),
        attention: await readAttention(db, whose),
      };
    });
  },
});
