import type pg from 'pg';
import { invalid, invalidFields, NexusError, notFound } from '../base/errors';
import { sqlState } from '../db/failures';
import type { Table } from './describe';
import { BAD_CURSOR } from './listing';
import { ID_FIELD, type Planned } from './statements';
import { wantedOf } from './values';

export const QUERY_SECONDS = 5;

export const noSuchRow = () => notFound('Row');

function conflict(fields: string[], message: string): NexusError {
  const errors = fields.map((field) => ({ field, message }));
  const sentence = `${fields.join(', ') || 'A value of this row'} ${message}`;
  return new NexusError(409, 'CONFLICT', sentence, fields.length > 0 ? { errors } : {});
}

/** The field behind a parameter that Postgres could not read. Its own message may quote stored values, so it is not used. */
function fieldAtFault({ where = '' }: pg.DatabaseError, { fields }: Planned): string | undefined {
  return fields[Number(/^[^\n]*portal[^\n]*?\$(\d+)/m.exec(where)?.[1]) - 1];
}

function badValue(table: Table, field: string | undefined): NexusError {
  if (field === ID_FIELD) return noSuchRow();
  if (field === 'cursor') return invalid(field, BAD_CURSOR);
  const column = table.write.find(({ name }) => name === field);
  if (field === undefined)
    return invalid('body', 'has a value that is out of range or too large for its column');
  return invalid(field, `is not a value that its column takes${column ? `. It ${wantedOf(column)}` : ''}`);
}

/**
 * What a client is told of a statement that failed, naming only columns that it may write. Whatever it could not have
 * helped is left as it is, to be logged and answered with 500.
 */
export function explainFailure(table: Table, statement: Planned, error: unknown): unknown {
  if (error instanceof NexusError && sqlState(error.cause) === '57014') {
    const message = `The query was stopped after ${QUERY_SECONDS} seconds. Narrow its filters, or use the default order`;
    return new NexusError(503, 'QUERY_TIMEOUT', message, { cause: error.cause });
  }
  const [state = '', sent] = [sqlState(error), error as pg.DatabaseError];
  if (!/^(22|23|54)/.test(state) || sent.schema === 'eco_private') return error;
  const unread = fieldAtFault(sent, statement);
  // As when a view divides by zero.
  if (unread === undefined && statement.text.startsWith('select')) return error;
  if (unread === ID_FIELD || unread === 'cursor' || !state.startsWith('23')) return badValue(table, unread);

  const named = [unread, sent.column, ...(table.constraints[sent.constraint ?? ''] ?? [])];
  const fields = table.write.map(({ name }) => name).filter((name) => named.includes(name));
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
