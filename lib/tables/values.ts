import { type FieldError, invalid, invalidFields } from '../base/errors';
import { fieldsOf, parseJson } from '../http/input';
import { excerpt } from '../input/fields';
import type { Column, Table } from './describe';
import { isJson, type ValueType } from './types';

/** A column with its value as Postgres reads it. */
export type Assignment = [column: Column, text: string | null];

const MAX_ERRORS = 20;
const MAX_DEPTH = 100;

export const namesOf = (columns: Column[]) => columns.map(({ name }) => name).join(', ') || 'none';

const significant = (number: string) => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** A body's fields. JSON.parse would round a long number without a word, so one is refused. */
export function parseBody(bytes: Uint8Array): Record<string, unknown> {
  const fields = bytes.length === 0 ? [] : fieldsOf(parseJson(bytes));
  const bare = Buffer.from(bytes)
    .toString()
    .replace(/\\./g, '')
    .replace(/"[^"]*"/g, '""');
  for (const number of bare.match(/-?\d[\d.e+-]*/gi) ?? []) {
    if (number.length > 400 || significant(String(Number(number))) !== significant(number))
      throw invalid('body', `has a number that would be rounded, ${excerpt(number)}. Send it as a string`);
  }
  return Object.fromEntries(fields);
}

const isShallow = (value: unknown, depth = MAX_DEPTH): boolean =>
  typeof value !== 'object' ||
  value === null ||
  (depth > 0 && Object.values(value).every((part) => isShallow(part, depth - 1)));

function scalarText(type: ValueType, value: unknown): string | undefined {
  if (isJson(type)) return isShallow(value) ? JSON.stringify(value) : undefined;
  const expected = type.schema.type === 'integer' ? 'number' : type.schema.type;
  const fits = typeof value === expected || (type.digits && typeof value === 'number');
  return fits && type.accepts(String(value)) ? String(value) : undefined;
}

function textOf({ type, isArray }: Column, value: unknown): string | undefined {
  if (!isArray) return scalarText(type, value);
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => (item === null ? null : scalarText(type, item)));
  if (items.includes(undefined)) return undefined;
  return `{${items.map((item) => (item == null ? 'NULL' : `"${item.replace(/["\\]/g, '\\$&')}"`)).join()}}`;
}

export const wantedOf = ({ type, isArray }: Column) => {
  const each = isJson(type) ? `JSON of at most ${MAX_DEPTH} levels, with no NUL` : type.wanted;
  return isArray ? `must be an array, each item ${each}` : `must be ${each}`;
};

/** Checks the fields of a write. Throws a 400 that names each one at fault. */
export function readValues({ write, references }: Table, fields: Record<string, unknown>): Assignment[] {
  const errors: FieldError[] = [];
  const values: Assignment[] = [];
  for (const [field, value] of Object.entries(fields)) {
    const column = write.find(({ name }) => name === field);
    const text = column && (value === null ? null : textOf(column, value));
    // The same for a column that is hidden as for none at all.
    if (!column)
      errors.push({ field: excerpt(field), message: `cannot be written. These can: ${namesOf(write)}` });
    else if (text === undefined) errors.push({ field, message: wantedOf(column) });
    else if (text === null && !column.nullable) errors.push({ field, message: 'must not be null' });
    else values.push([column, text]);
  }
  for (const { pairs } of references) {
    const given = pairs.map(({ column }) => column).filter(({ name }) => Object.hasOwn(fields, name));
    const missing = pairs.find(({ column }) => !given.includes(column))?.column;
    if (missing && given.length > 0)
      errors.push({ field: missing.name, message: `must be given with ${namesOf(given)}` });
  }
  if (errors.length > 0) throw invalidFields(errors.slice(0, MAX_ERRORS));
  return values;
}
