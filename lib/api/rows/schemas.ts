import type { Parameter, Schemas } from '../endpoints/endpoint';
import { objectSchema, type Property, ref } from '../endpoints/json-schema';
import type { ServedColumn, Table } from '../tables/table';
import { columnSchema } from './column-schema';
import { listParameters } from './list-parameters';

// What each of a table's endpoints takes and gives.

const NO_SUCH_ROW = { 404: 'There is no such row among those of this key' };
const CLASH = { 409: 'It clashes with another row, or its id names several' };
const TOO_LARGE = { 413: 'The body is over 1 MiB' };
const KEY_REUSED = { 422: 'The Idempotency-Key was used for another request' };

function schemaOfColumns(columns: ServedColumn[], required: ServedColumn[]) {
  const properties = columns.map((column): Property => [column.name, columnSchema(column)]);
  const requiredNames = required.map(({ name }) => name);
  return objectSchema(properties, requiredNames);
}

function bodyOf(name: string, columns: ServedColumn[], required: ServedColumn[]) {
  return { name, schema: { ...schemaOfColumns(columns, required), additionalProperties: false } };
}

const idParameter = ({ key }: Table): Parameter => ({
  name: 'id',
  description: `The row's ${key.name}`,
  schema: key.type.schema,
});

/** What an endpoint has unless it says otherwise. */
function defaultsOf({ entry: { name }, comment, methods }: Table) {
  const row = schemaOfColumns(methods.read.columns, methods.read.columns);
  return {
    group: { name, comment, description: comment ?? `The rows of ${name}` },
    path: [],
    query: [],
    takesIdempotencyKey: false,
    result: { description: 'The row', schema: ref(name) },
    named: { [name]: comment ? { ...row, description: comment } : row },
    failures: {},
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
  failures: NO_SUCH_ROW,
});

export function createSchemas(table: Table): Schemas {
  const { name } = table.entry;
  const columns = table.methods.create?.columns ?? [];
  const required = columns.filter(({ nullable, hasDefault }) => !nullable && !hasDefault);
  return {
    ...defaultsOf(table),
    summary: `Add a row to ${name}`,
    body: bodyOf(`${name}.create`, columns, required),
    takesIdempotencyKey: true,
    result: { description: 'The new row', schema: ref(name) },
    failures: { ...CLASH, ...TOO_LARGE, ...KEY_REUSED },
  };
}

export const updateSchemas = (table: Table): Schemas => ({
  ...defaultsOf(table),
  summary: `Change a row of ${table.entry.name}`,
  path: [idParameter(table)],
  body: bodyOf(`${table.entry.name}.update`, table.methods.update?.columns ?? [], []),
  failures: { ...NO_SUCH_ROW, ...CLASH, ...TOO_LARGE },
});

export const deleteSchemas = (table: Table): Schemas => ({
  ...defaultsOf(table),
  summary: `Delete a row of ${table.entry.name}`,
  path: [idParameter(table)],
  result: { description: 'It is deleted' },
  failures: { ...NO_SUCH_ROW, ...CLASH },
});
