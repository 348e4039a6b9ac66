import type { Parameter, Schemas } from '../endpoints/endpoint';
import { objectSchema, type Property, ref } from '../endpoints/json-schema';
import { isRequired } from '../tables/relation';
import type { ServedColumn, Table } from '../tables/table';
import { columnSchema } from './column-schema';
import { keyNameOf } from './ids';
import { listParameters } from './list-parameters';

// What each of a table's endpoints takes and gives.

const NO_SUCH_ROW = { 404: 'There is no such row among those of this key' };
const CLASH = { 409: 'It clashes with another row, or its id names several' };
const TOO_LARGE = { 413: 'The body is over 1 MiB' };
const AS_USER = {
  403: 'The key lacks the scope or an acting user, is of the wrong owner or mode, or its user may not do this',
};
const refusalsOf = ({ as }: Table) => (as === 'user' ? AS_USER : {});
const KEY_REUSED = { 422: 'The Idempotency-Key was used for another request' };

function schemaOfColumns(columns: ServedColumn[], required: ServedColumn[]) {
  const properties = columns.map((column): Property => [column.field, columnSchema(column)]);
  const requiredNames = required.map(({ field }) => field);
  return objectSchema(properties, requiredNames);
}

function bodyOf(name: string, columns: ServedColumn[], required: ServedColumn[]) {
  return { name, schema: { ...schemaOfColumns(columns, required), additionalProperties: false } };
}

function idParameter(table: Table): Parameter {
  const { key } = table;
  const description = `The row's ${keyNameOf(table)}`;
  if (key.length === 1) return { name: 'id', description, schema: key[0].type.schema };
  return {
    name: 'id',
    description: `${description}, each percent-encoded, joined by commas`,
    schema: { type: 'string' },
  };
}

/** What an endpoint has unless it says otherwise. */
function defaultsOf(table: Table) {
  const {
    entry: { name },
    comment,
    methods,
  } = table;
  const row = schemaOfColumns(methods.read.columns, methods.read.columns);
  return {
    group: { name, comment, description: comment ?? `The rows of ${name}` },
    path: [],
    query: [],
    takesIdempotencyKey: false,
    result: { description: 'The row', schema: ref(name) },
    named: { [name]: comment ? { ...row, description: comment } : row },
    failures: refusalsOf(table),
  };
}

export function listSchemas(table: Table): Schemas {
  const { name } = table.entry;
  const page = objectSchema(
    [
      ['data', { type: 'array', items: ref(name) }],
      ['next_cursor', { type: ['string', 'null'], description: 'Null on the last page' }],
    ],
    ['data', 'next_cursor'],
  );
  return {
    ...defaultsOf(table),
    summary: `List ${name}`,
    query: listParameters(table),
    result: { description: 'A page of rows', schema: page },
  };
}

export const getSchemas = (table: Table): Schemas => ({
  ...defaultsOf(table),
  summary: `Read a row of ${table.entry.name}`,
  path: [idParameter(table)],
  failures: { ...refusalsOf(table), ...NO_SUCH_ROW },
});

export function createSchemas(table: Table): Schemas {
  const { name } = table.entry;
  const columns = table.methods.create?.columns ?? [];
  const required = columns.filter(isRequired);
  return {
    ...defaultsOf(table),
    summary: `Add a row to ${name}`,
    body: bodyOf(`${name}.create`, columns, required),
    takesIdempotencyKey: true,
    result: { description: 'The new row', schema: ref(name) },
    failures: { ...refusalsOf(table), ...CLASH, ...TOO_LARGE, ...KEY_REUSED },
  };
}

export const updateSchemas = (table: Table): Schemas => ({
  ...defaultsOf(table),
  summary: `Change a row of ${table.entry.name}`,
  path: [idParameter(table)],
  body: bodyOf(`${table.entry.name}.update`, table.methods.update?.columns ?? [], []),
  failures: { ...refusalsOf(table), ...NO_SUCH_ROW, ...CLASH, ...TOO_LARGE },
});

export const deleteSchemas = (table: Table): Schemas => ({
  ...defaultsOf(table),
  summary: `Delete a row of ${table.entry.name}`,
  path: [idParameter(table)],
  result: { description: 'It is deleted' },
  failures: { ...refusalsOf(table), ...NO_SUCH_ROW, ...CLASH },
});
