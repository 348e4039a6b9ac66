import { isDeepStrictEqual } from 'node:util';
import { type FieldError, invalidFields } from '../../platform/base/errors';
import { LongNumber, parseExactJson, stringifyExactly, wouldBeRounded } from '../../platform/http/exact-json';
import { excerpt } from '../../platform/input/fields';
import { type Column, isRequired } from '../tables/relation';
import type { ServedColumn, Table } from '../tables/table';
import { isJson, type ValueType } from '../tables/types';

/** A column with its value as Postgres reads it. */
export type Assignment = [column: Column, text: string | null];

const MAX_ERRORS = 20;
const MAX_DEPTH = 100;

export const namesOf = (columns: Column[]) => columns.map(({ field }) => field).join(', ') || 'none';

const isShallow = (value: unknown, depth = MAX_DEPTH): boolean =>
  typeof value !== 'object' ||
  value === null ||
  value instanceof LongNumber ||
  (depth > 0 && Object.values(value).every((part) => isShallow(part, depth - 1)));

/** The text of a long number, for a type that takes one. */
export function longNumberText(type: ValueType, number: LongNumber): string {
  if (type.rounds) return number.text;
  throw wouldBeRounded(number);
}

function isOfKind({ schema, digits }: ValueType, value: unknown): boolean {
  if (typeof value === 'number') return digits || schema.type === 'integer' || schema.type === 'number';
  // NaN would pass a check such as `price > 0`, and spoil every sum.
  return typeof value === schema.type && !(digits && /NaN|Infinity/.test(String(value)));
}

function scalarText(type: ValueType, value: unknown): string | undefined {
  if (isJson(type)) return isShallow(value) ? stringifyExactly(value) : undefined;
  if (value instanceof LongNumber) return longNumberText(type, value);
  return isOfKind(type, value) && type.accepts(String(value)) ? String(value) : undefined;
}

const quoted = (item: string) => `"${item.replace(/["\\]/g, '\\$&')}"`;

export const arrayText = (items: (string | null)[]) =>
  `{${items.map((item) => (item === null ? 'NULL' : quoted(item))).join()}}`;

function textOf({ type, isArray }: ServedColumn, value: unknown): string | undefined {
  if (!isArray) return scalarText(type, value);
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => (item === null ? null : scalarText(type, item)));
  return items.includes(undefined) ? undefined : arrayText(items as (string | null)[]);
}

export const wantedOf = ({ type, isArray }: ServedColumn) => {
  const each = isJson(type) ? `JSON of at most ${MAX_DEPTH} levels, with no NUL` : type.wanted;
  return isArray ? `must be an array, each item ${each}` : `must be ${each}`;
};

/** Checks the fields of a write. Throws a 400 that names each one at fault. */
export function readValues(
  table: Table,
  method: 'create' | 'update',
  fields: Record<string, unknown>,
): Assignment[] {
  const write = table.methods[method]?.columns ?? [];
  const errors: FieldError[] = [];
  const values: Assignment[] = [];
  for (const [field, value] of Object.entries(fields)) {
    const column = write.find((each) => each.field === field);
    const text = column && (value === null ? null : textOf(column, value));
    // The same for a column that is hidden as for none at all.
    if (!column)
      errors.push({ field: excerpt(field), message: `cannot be written. These can: ${namesOf(write)}` });
    else if (text === undefined) errors.push({ field, message: wantedOf(column) });
    else if (text === null && !column.nullable) errors.push({ field, message: 'must not be null' });
    else values.push([column, text]);
  }
  for (const { pairs } of table.references) {
    const given = pairs.map(({ column }) => column).filter(({ field }) => Object.hasOwn(fields, field));
    const missing = pairs.find(({ column }) => !given.includes(column))?.column;
    if (missing && given.length > 0)
      errors.push({ field: missing.field, message: `must be given with ${namesOf(given)}` });
  }
  // A policy would refuse a row with no parent before Postgres missed the value, and would not say why.
  const parent = method === 'create' && table.parent && !table.fillsNewRows ? table.owner : undefined;
  if (parent && isRequired(parent) && !Object.hasOwn(fields, parent.field))
    errors.push({ field: parent.field, message: 'is required' });
  if (errors.length > 0) throw invalidFields(errors.slice(0, MAX_ERRORS));
  return values;
}

/**
 * The fields of an update, less the writable ones that have the value which `json`, the row as it stands, shows. A
 * column may hold what we would not write, such as NaN, and a client can then still send back what it read.
 */
export function withoutUnchanged({ methods }: Table, fields: Record<string, unknown>, json: string) {
  const write = methods.update?.columns ?? [];
  const row = parseExactJson(Buffer.from(json)) as Record<string, unknown>;
  const isUnchanged = (field: string) =>
    write.some((column) => column.field === field) &&
    Object.hasOwn(row, field) &&
    isDeepStrictEqual(row[field], fields[field]);
  return Object.fromEntries(Object.entries(fields).filter(([field]) => !isUnchanged(field)));
}
