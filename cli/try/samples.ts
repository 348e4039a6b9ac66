import { randomInt, randomUUID } from 'node:crypto';
import type { ServedColumn } from '../../lib/api/tables/table';
import { isJson } from '../../lib/api/tables/types';
import { allowedTexts } from '../policy/checks';

const word = () => `try${randomUUID().slice(0, 8)}`;

/** By the column's name, since a check or a trigger is likely to ask for the form. */
const TEXTS: [name: RegExp, make: () => string][] = [
  [/e_?mail/i, () => `${word()}@example.com`],
  [/url|link|website/i, () => `https://example.com/${word()}`],
  [/phone|mobile/i, () => `+1202555${randomInt(1000, 9999)}`],
  [/currency/i, () => 'USD'],
  [/colou?r/i, () => '#336699'],
];

function sampleText({ name, type }: ServedColumn, checks: string[]): string {
  const text = allowedTexts(checks)[0] ?? TEXTS.find(([pattern]) => pattern.test(name))?.[1]() ?? word();
  return text.slice(0, type.schema.maxLength as number | undefined);
}

function sampleItem(column: ServedColumn, checks: string[], isUnique: boolean): unknown {
  const { schema, digits } = column.type;
  const [label] = (schema.enum ?? []) as string[];
  const [example] = (schema.examples ?? []) as string[];
  if (isJson(column.type)) return {};
  if (label !== undefined) return label;
  if (schema.type === 'boolean') return false;
  if (schema.type !== 'string' || digits) return isUnique ? randomInt(10_000, 30_000) : 1;
  if (schema.format === 'uuid') return randomUUID();
  if (/^(inet|cidr)$/.test(column.baseType)) return '192.0.2.1';
  return example ?? sampleText(column, checks);
}

/** A value that the column is likely to take, as a client would send it. `checks` are its constraints. */
export function sampleOf(column: ServedColumn, checks: string[], isUnique: boolean): unknown {
  const item = sampleItem(column, checks, isUnique);
  return column.isArray ? [item] : item;
}
