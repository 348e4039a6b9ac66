import type pg from 'pg';
import { forbidden, invalid, invalidFields, NexusError, notFound } from '../../platform/base/errors';
import { sqlState } from '../../platform/db/failures';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { SEVERAL_ROWS } from './checks';
import { actingRefusal } from '../people/people';
import { writtenColumnsOf } from '../tables/references';
import { OUR_VALUE, type Planned } from '../tables/sql';
import type { Table } from '../tables/table';
import { keyNameOf } from './ids';
import { BAD_CURSOR } from './listing';
import { CURSOR_MOVED } from './page';
import { ID_FIELD, OUT_OF_REACH } from './statements';
import { isContention, QUERY_SECONDS } from './transaction';
import { wantedOf } from './values';

export const noSuchRow = () => notFound('Row');

/** Postgres's own message names the app's tables and policies, so it is kept as the cause. */
export const userMayNot = (what: string, cause?: unknown) =>
  new NexusError(403, 'FORBIDDEN', `The user whom this key acts as may not ${what}`, { cause });

/** Postgres gives one error for a row that a user may not write, and for one that they could not read afterwards. */
function refusedByApp({ text }: Planned, cause: pg.DatabaseError): NexusError {
  if (text.startsWith('select')) return userMayNot('read these rows', cause);
  if (text.startsWith('delete')) return userMayNot('delete this row', cause);
  const write = text.startsWith('insert') ? 'create this row' : 'make this change';
  return userMayNot(`${write}, or could not read the row afterwards`, cause);
}

function conflict(fields: string[], message: string): NexusError {
  const errors = fields.map((field) => ({ field, message }));
  const sentence = `${fields.join(', ') || 'A value of this row'} ${message}`;
  return new NexusError(409, 'CONFLICT', sentence, fields.length > 0 ? { errors } : {});
}

/** The field behind a parameter that Postgres could not read. Its own message may quote stored values, so it is not used. */
function fieldAtFault({ where = '' }: pg.DatabaseError, { fields }: Planned): string | undefined {
  const field = fields[Number(/^[^\n]*portal[^\n]*?\$(\d+)/m.exec(where)?.[1]) - 1];
  return field === OUR_VALUE ? undefined : field;
}

function badValue(table: Table, field: string | undefined): NexusError {
  if (field === ID_FIELD) return noSuchRow();
  if (field === 'cursor') return invalid(field, BAD_CURSOR);
  const column = writtenColumnsOf(table).find((each) => each.field === field);
  if (field === undefined)
    return invalid('body', 'has a value that is out of range or too large for its column');
  return invalid(field, `is not a value that its column takes${column ? `. It ${wantedOf(column)}` : ''}`);
}

// The name may be of a partition's own constraint, or of an index on expressions, whose columns only pg_depend has.
const CONSTRAINT_COLUMNS = `
  with at_fault as (
    select c.oid from pg_class c join pg_namespace n on n.oid = relnamespace
    where nspname = $2 and relname = $3 and to_regclass($1) in (select c.oid union all select pg_partition_ancestors(c.oid))
  )
  select attname as name from at_fault join pg_attribute on attrelid = oid where attnum in (
    select unnest(conkey) from pg_constraint where conrelid = attrelid and conname = $4
    union all
    select unnest(indkey::int2[] || array(
      select refobjsubid::int2 from pg_depend where classid = 'pg_class'::regclass and objid = indexrelid and indexprs is not null
    )) from pg_index join pg_class i on i.oid = indexrelid where indrelid = attrelid and relname = $4
  )`;

/** The writable columns that a failure is about. */
async function fieldsBehind(instance: Instance, table: Table, sent: pg.DatabaseError, unread?: string) {
  const ofConstraint = sent.constraint
    ? await quickQuery<{ name: string }>(instance, CONSTRAINT_COLUMNS, [
        table.sql,
        sent.schema,
        sent.table,
        sent.constraint,
      ])
    : [];
  const named = [sent.column, ...ofConstraint.map(({ name }) => name)];
  return writtenColumnsOf(table)
    .filter(({ name, field }) => field === unread || named.includes(name))
    .map(({ field }) => field);
}

function tookTooLong(error: unknown): NexusError | undefined {
  const cause = error instanceof NexusError ? error.cause : error;
  if (sqlState(cause) === '57014') {
    const message = `The query was stopped after ${QUERY_SECONDS} seconds. Narrow its filters, or use the default order`;
    return new NexusError(503, 'QUERY_TIMEOUT', message, { cause });
  }
  if (sqlState(cause) !== '55P03' && !isContention(cause)) return undefined;
  const message =
    'Other work holds a lock that this request needs, so nothing was changed. Try again shortly';
  return new NexusError(503, 'LOCK_TIMEOUT', message, { cause, retryAfter: 1 });
}

/** The classes of SQLSTATE that blame the server, even when a function of the app's raises them. NK is ours. */
const SERVER_FAULT = /^(08|09|25|2D|38|39|3B|40|5[3-8]|F0|HV|P0(?!001)|PT5|XX|NK|42P17)/;

/** Whether one of the app's own functions refused, with words that it wrote for its users. */
function isAppRefusal({ code = '', routine, where = '' }: pg.DatabaseError): boolean {
  const isOurs = /^[^\n]*\beco_(key|private)\./.test(where);
  return routine === 'exec_stmt_raise' && !isOurs && !SERVER_FAULT.test(code);
}

/** With the status that Supabase's Data API gives it. */
function appRefusal({ code = '', message }: pg.DatabaseError, fields: string[]): NexusError {
  const errors = (fields.length > 0 ? fields : ['body']).map((field) => ({ field, message }));
  if (code === '42501') return new NexusError(403, 'FORBIDDEN', message);
  if (/^23(503|505|P01)$/.test(code))
    return new NexusError(409, 'CONFLICT', message, fields.length > 0 ? { errors } : {});
  if (/^PT4\d\d$/.test(code)) return new NexusError(Number(code.slice(2)), 'REFUSED', message);
  return new NexusError(400, 'INVALID_REQUEST', message, { errors });
}

/**
 * What a client is told of a statement that failed, naming only columns that it may write. Whatever it could not have
 * helped is left as it is, to be logged and answered with 500.
 */
export async function explainFailure(
  instance: Instance,
  table: Table,
  statement: Planned,
  error: unknown,
): Promise<unknown> {
  const [state = '', sent] = [sqlState(error), error as pg.DatabaseError];
  const timeout = tookTooLong(error);
  if (timeout || !state) return timeout ?? error;
  const cannotAct = actingRefusal(error);
  if (cannotAct) return cannotAct;
  if (state === OUT_OF_REACH)
    return forbidden("The row would be out of this key's reach, so nothing was written");
  if (state === SEVERAL_ROWS)
    return new NexusError(409, 'CONFLICT', `Several rows have this ${keyNameOf(table)}, so none was changed`);
  if (state === CURSOR_MOVED)
    return invalid(
      'cursor',
      'points at a row that has since changed or gone. Start again from the first page',
    );
  if (isAppRefusal(sent)) return appRefusal(sent, await fieldsBehind(instance, table, sent));
  if (state === '42501' && table.as === 'user') return refusedByApp(statement, sent);

  const isOurTable =
    sent.schema === 'eco_private' || (sent.schema === 'public' && sent.table?.startsWith('eco_'));
  if (!/^(22|23|54)/.test(state) || isOurTable) return error;
  const unread = fieldAtFault(sent, statement);
  // As when a view divides by zero.
  if (unread === undefined && statement.text.startsWith('select')) return error;
  if (unread === ID_FIELD || unread === 'cursor' || !state.startsWith('23')) return badValue(table, unread);

  const fields = await fieldsBehind(instance, table, sent, unread);
  if (state === '23502') return fields[0] ? invalid(fields[0], 'is required') : error;
  if (state === '23514') {
    const message = 'breaks a rule of this table';
    return invalidFields((fields.length > 0 ? fields : ['body']).map((field) => ({ field, message })));
  }
  if (state === '23505') return conflict(fields, 'is already taken');
  if (state === '23P01') return conflict(fields, "overlaps another row's");
  if (fields.length > 0 && !statement.text.startsWith('delete'))
    return conflict(fields, 'refers to no row that this key can read');
  return new NexusError(409, 'CONFLICT', 'Other rows refer to this one, or it refers to one that is gone');
}
