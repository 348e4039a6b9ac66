import { createHash } from 'node:crypto';
import { type SelectQueryBuilder, sql } from 'kysely';
import { z } from 'zod';
import { ID_PATTERN, UUID_PATTERN } from '../base/ids';
import { numberParameter, parseIsoTime } from '../input/fields';

/** A row's place in a list: its time to the microsecond, which a `Date` cannot hold, and its id. */
export interface Position {
  time: string;
  id: string;
}

export interface PageRequest {
  limit: number;
  cursor?: Position | undefined;
}

export interface Page<Row> {
  rows: Row[];
  next: Position | undefined;
  next_cursor: string | null;
}

// The checksum only tells a damaged cursor from a whole one. A forged one shows nothing that RLS would not.
export function encodeCursor({ time, id }: Position): string {
  const checksum = createHash('sha256').update(`${time} ${id}`).digest('hex').slice(0, 8);
  return Buffer.from(`${time} ${id} ${checksum}`).toString('base64url');
}

const ID_FORMATS = { eco: ID_PATTERN, uuid: UUID_PATTERN };

/** The `limit` and `cursor` of a list whose rows have ids of the given format. */
export function pageFields(ids: keyof typeof ID_FORMATS) {
  return {
    limit: numberParameter(1, 200).default(50),
    cursor: z
      .string()
      .transform((cursor, context): Position => {
        const [time = '', id = ''] = Buffer.from(cursor, 'base64url').toString().split(' ');
        const wellFormed =
          /^[\d-]{10}T[\d:.]{15}Z$/.test(time) && parseIsoTime(time, 'start') && ID_FORMATS[ids].test(id);
        if (!wellFormed || encodeCursor({ time, id }) !== cursor) {
          context.addIssue('must be the next_cursor of an earlier page of this list, unchanged');
        }
        return { time, id };
      })
      .optional(),
  };
}

export const nextCursorField = z.string().nullable();

/** Narrows a query to one page, newest first, plus one row to tell whether another page follows. */
export function pageOf<Schema, Table extends keyof Schema, Row>(
  query: SelectQueryBuilder<Schema, Table, Row>,
  table: Table & string,
  { limit, cursor }: PageRequest,
) {
  const time = sql.ref(`${table}.created_at`);
  const id = sql.ref(`${table}.id`);
  // The lone bound on time is implied by the row comparison, but only it prunes partitions.
  const rest = cursor
    ? query.where(
        sql<boolean>`${time} <= ${cursor.time} and (${time}, ${id}) < (${cursor.time}, ${cursor.id})`,
      )
    : query;
  return rest
    .select(sql<string>`to_char(${time} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`.as('position'))
    .orderBy(time, 'desc')
    .orderBy(id, 'desc')
    .limit(limit + 1);
}

/** Splits the result of `pageOf` into the page and the cursor of the next. */
export function splitPage<Row extends { id: string; position: string }>(
  found: Row[],
  limit: number,
): Page<Row> {
  const rows = found.slice(0, limit);
  const last = found.length > limit ? rows.at(-1) : undefined;
  const next = last && { time: last.position, id: last.id };
  return { rows, next, next_cursor: next ? encodeCursor(next) : null };
}

/** One page of a query's rows, with the cursor of the next. */
export async function readPage<Schema, Table extends keyof Schema, Row extends { id: string }>(
  query: SelectQueryBuilder<Schema, Table, Row>,
  table: Table & string,
  request: PageRequest,
) {
  const found = await pageOf(query, table, request).execute();
  return splitPage(found as (Row & { position: string })[], request.limit);
}
