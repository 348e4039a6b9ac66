import { z } from 'zod';
import { type Description, type Input, NO_FIELDS, paramNames } from '../actors/operation';
import { invalid, NexusError } from '../../platform/base/errors';
import { bodyTooLarge, fieldsOf, MAX_BODY_BYTES } from '../../platform/http/input';
import { excerpt, parseFields, snakeCase } from '../../platform/input/fields';

/** Refuses what JSON would silently turn into null, which for an expiry or a limit means "none". */
function keepMeaning(this: Record<string, unknown>, field: string, value: unknown): unknown {
  const given = this[field];
  const lost =
    (typeof value === 'number' && !Number.isFinite(value)) ||
    (given instanceof Date && value === null) ||
    given instanceof Map ||
    given instanceof Set ||
    ['bigint', 'function', 'symbol'].includes(typeof value);
  if (lost) throw invalid(excerpt(field) || 'body', 'must be a value that JSON can hold');
  return value;
}

function asJson(given: unknown): [string, unknown][] {
  let text: string;
  try {
    text = JSON.stringify(given, keepMeaning);
  } catch (error) {
    throw error instanceof NexusError ? error : invalid('body', 'must be a value that JSON can hold');
  }
  if (Buffer.byteLength(text) > MAX_BODY_BYTES) throw bodyTooLarge(MAX_BODY_BYTES);
  return fieldsOf(JSON.parse(text));
}

const asParameter = (value: unknown) =>
  typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;

/** Splits a server function's one object into path, query and body, and checks them as the route would. */
export function readArguments(operation: Description, given: unknown = {}): Input {
  const path = z.object(
    Object.fromEntries(paramNames(operation.path).map((name) => [name, z.string().min(1, 'is required')])),
  );
  const { query = NO_FIELDS, body = NO_FIELDS } = operation;
  const fields = asJson(given);
  const among = ({ shape }: z.ZodObject) => fields.filter(([name]) => Object.hasOwn(shape, snakeCase(name)));
  const [inPath, inQuery] = [among(path), among(query)];
  const inBody = fields.filter((field) => !inPath.includes(field) && !inQuery.includes(field));
  return {
    // First, so that a misspelt field is named as unknown.
    body: parseFields(body, inBody),
    params: parseFields(path, inPath),
    query: parseFields(
      query,
      inQuery
        .filter(([, value]) => value !== null && value !== '')
        .map(([name, value]) => [name, asParameter(value)]),
    ),
  };
}
