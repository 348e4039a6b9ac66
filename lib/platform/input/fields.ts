import { z } from 'zod';
import { type FieldError, invalidFields } from '../base/errors';
import { ID_PATTERN } from '../base/ids';
import { containsSecret, redactSecrets } from '../base/redact';

const MAX_ERRORS = 20;

export const snakeCase = (name: string) =>
  name.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** The caller's own text, made safe to repeat in an error. */
export const excerpt = (text: string) => redactSecrets(text).slice(0, 100).toWellFormed();

export function explainIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is required';
  if (issue.code === 'invalid_type')
    return `must be ${/^[aeiou]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}`;
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`;
  if (issue.code === 'unrecognized_keys') return `has an unknown field: ${excerpt(issue.keys.join(', '))}`;
  return undefined;
}

/** Validates named values, in snake_case or camelCase. Throws a 400 that names each field at fault. */
export function parseFields<Schema extends z.ZodObject>(
  schema: Schema,
  entries: [string, unknown][],
): z.output<Schema> {
  const errors: FieldError[] = [];
  const values: Record<string, unknown> = {};
  for (const [given, value] of entries) {
    const field = snakeCase(given);
    if (!Object.hasOwn(schema.shape, field))
      errors.push({ field: excerpt(given), message: 'is not a known field' });
    else if (field in values) errors.push({ field, message: 'is given more than once' });
    else values[field] = value;
  }
  const result = schema.safeParse(values, { error: explainIssue });
  if (result.success && errors.length === 0) return result.data;
  for (const { path, message } of result.error?.issues ?? []) {
    errors.push({ field: path.join('.') || 'body', message });
  }
  throw invalidFields(errors.slice(0, MAX_ERRORS));
}

/** Whether Postgres can store the text unchanged: it takes neither NUL nor half of a surrogate pair. */
export const isStorable = (text: string) => !text.includes('\0') && text.isWellFormed();

/** One trimmed line of text, measured in characters as Postgres counts them. */
export function lineOfText(min: number, max: number) {
  return z
    .string()
    .trim()
    .refine(
      (text) => [...text].length >= min && [...text].length <= max,
      `must be ${min} to ${max} characters`,
    )
    .refine((text) => isStorable(text) && !/\p{Cc}/u.test(text), 'must be text without control characters')
    .refine((text) => !containsSecret(text), 'must not contain a key or an access token')
    .meta({ minLength: min, maxLength: max });
}

export function wholeNumber(min: number, max: number) {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.int({ error, abort: true }).min(min, error).max(max, error);
}

/** A request to change some of `fields`, which are all optional, but not none of them. `conditions` change nothing. */
export function patchOf<Shape extends z.ZodRawShape, Conditions extends z.ZodRawShape = Record<never, never>>(
  fields: Shape,
  conditions = {} as Conditions,
) {
  const error = `must have at least one of ${Object.keys(fields).join(', ')}`;
  return z
    .object({ ...fields, ...conditions })
    .refine((patch) => Object.keys(fields).some((field) => field in patch), error);
}

/** A whole number in a query string. */
export const numberParameter = (min: number, max: number) =>
  z.preprocess(
    (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
    wholeNumber(min, max),
  ) as z.ZodType<number, number>;

export const exportFields = {
  format: z.enum(['json', 'csv']).default('json').describe('CSV has every matching row, whatever the limit'),
  bom: z
    .enum(['true', 'false'])
    .optional()
    .describe('With format=csv: start with a byte-order mark, without which Excel misreads UTF-8'),
};
export const nameField = lineOfText(1, 100).refine(
  (name) => !/^[\s\p{Default_Ignorable_Code_Point}]+$/u.test(name),
  'must have a visible character',
);
export const searchField = z
  .string()
  .trim()
  .max(200, 'must be at most 200 characters')
  .refine(isStorable, 'must be plain text');

export const idField = z
  .string()
  .regex(ID_PATTERN, 'must be an id: eco_, three letters, _ and 22 characters');
export const emailField = lineOfText(3, 320)
  .toLowerCase()
  .regex(/^\S+@\S+$/, 'must be an email address');

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d{1,9}))?)?(?:Z|([+ -])(\d\d):?(\d\d)?)?)?$/i;

/** ISO 8601's basic format, which has no separators. */
const BASIC_START = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?|$)/i;

function withSeparators(text: string): string {
  const [start, year, month, day, ...clock] = BASIC_START.exec(text) ?? [];
  if (!start) return text;
  const time = clock.filter(Boolean).join(':');
  return `${year}-${month}-${day}${time && `T${time}`}${text.slice(start.length)}`;
}

/** Reads ISO 8601, as UTC if it has no zone. A date alone is that day's first or last millisecond. */
export function parseIsoTime(text: string, edge: 'start' | 'end'): Date | null {
  const match = ISO_TIME.exec(withSeparators(text.trim()));
  if (!match) return null;
  // A space stands for the plus sign that a query string turns into one.
  const [, day, minute, second = ':00', fraction = '', sign, hours = '00', minutes = '00'] = match;
  const wholeDay = edge === 'start' ? '00:00:00.000' : '23:59:59.999';
  const local = `${day}T${minute ? `${minute}${second}.${fraction.padEnd(3, '0').slice(0, 3)}` : wholeDay}`;
  // JavaScript rolls 30 February over into March, so the parts are checked by a round trip.
  if (new Date(`${local}Z`).toJSON() !== `${local}Z`) return null;
  const time = new Date(`${local}${sign === '-' ? '-' : '+'}${hours}:${minutes}`);
  return time.getUTCFullYear() >= 1970 && time.getUTCFullYear() <= 9999 ? time : null;
}

/** A server function takes a `Date` too, which reaches the schema as JSON would write it. */
export function timeField(edge: 'start' | 'end'): z.ZodType<Date, string | Date> {
  return z.string().transform((text, context) => {
    const time = parseIsoTime(text, edge);
    if (!time) context.addIssue('must be an ISO 8601 date or time, like 2030-01-31 or 2030-01-31T12:00:00Z');
    return time ?? z.NEVER;
  });
}

/** A time in a response. */
export const timeText = z.iso.datetime();
