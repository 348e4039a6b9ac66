import { type SelectQueryBuilder, sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import type { Spend } from '../../platform/base/limits';
import { REFUSAL_STATUS } from '../../platform/base/verdicts';
import type { Db } from '../../platform/db/database';
import { nextCursorField, type Page, pageFields, type PageRequest, readPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { assertOrdered, type Range, rangeFields, within } from '../../platform/db/range';
import { pageOrCsv } from '../../platform/http/csv';
import type { DB } from '../../platform/db/schema.generated';
import { exportFields, timeText } from '../../platform/input/fields';
import { assertKeyIsVisible } from './visible-key';

const OUTCOMES = ['admitted', 'refused', 'VALID', ...Object.keys(REFUSAL_STATUS)];

export const listLogsRequest = z.object({
  ...rangeFields,
  outcome: (
    z.preprocess(
      (given) => OUTCOMES.find((known) => known.toLowerCase() === String(given).toLowerCase()) ?? given,
      z.enum(OUTCOMES),
    ) as z.ZodType<string, string>
  ).optional(),
  ...exportFields,
  ...pageFields('uuid'),
});

export const logObject = z
  .object({
    id: z.string().describe("The response's X-Request-Id"),
    created_at: timeText,
    method: z.string(),
    endpoint: z.string(),
    status_code: z.int(),
    outcome: z.string().describe('VALID, or the code of the refusal'),
    ip: z.string().nullable(),
    user_agent: z.string().nullable(),
    duration_ms: z.number(),
    spend: z
      .record(z.string(), z.int())
      .nullable()
      .describe("The route's spend, as settled. Null if it has none"),
  })
  .meta({ id: 'RequestLog' });

const logListObject = z.object({ logs: z.array(logObject), next_cursor: nextCursorField });

type ListLogsRequest = z.output<typeof listLogsRequest>;
export type RequestLog = z.infer<typeof logObject>;
export type LogList = z.infer<typeof logListObject>;

/** Only a session has an owner and no key. */
export const viaOf = sql<
  'key' | 'session'
>`case when l.key_id is null and l.owner_id is not null then 'session' else 'key' end`;

/** The rows of `eco_request_logs as l` in a range, with an outcome: a code, `admitted` or `refused`. */
export function selectLogs(db: Db, range: Range, outcome?: string) {
  const rows = within(db.selectFrom('eco_request_logs as l'), 'l.created_at', range);
  if (!outcome) return rows;
  if (outcome === 'admitted' || outcome === 'VALID') return rows.where('l.outcome', '=', 'VALID');
  // Spelt as in the indexes of refusals, so that they are used.
  const refusals = rows.where(sql<boolean>`l.outcome <> 'VALID'`);
  return outcome === 'refused' ? refusals : refusals.where('l.outcome', '=', outcome);
}

/** One page of some rows of the log. */
export function readLogPage<Row>(
  query: SelectQueryBuilder<DB & { l: DB['eco_request_logs'] }, 'l', Row>,
  request: PageRequest,
) {
  const spend = sql<Spend | null>`(select spend from public.eco_request_spend s where s.id = l.id)`;
  return readPage(query.selectAll().select(spend.as('spend')), 'l', request);
}

async function listLogs(actor: Actor, keyId: string, request: ListLogsRequest): Promise<Page<RequestLog>> {
  assertOrdered(request);
  return actAs(actor, async (db) => {
    await assertKeyIsVisible(db, keyId);
    const logs = selectLogs(db, request, request.outcome).where('l.key_id', '=', keyId);
    const page = await readLogPage(logs, request);
    return { ...page, rows: page.rows.map((row) => present(logObject, row)) };
  });
}

export const listLogsOperation = operation({
  method: 'GET',
  path: '/keys/{id}/logs',
  summary: "Read or export a key's request log",
  scope: 'keys.read',
  query: listLogsRequest,
  response: logListObject,
  run: ({ actor, params, query }) =>
    pageOrCsv('logs', logObject, query, (page) => listLogs(actor, params.id, page)),
});
