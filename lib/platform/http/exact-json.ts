import { randomUUID } from 'node:crypto';
import { invalid } from '../base/errors';
import { excerpt } from '../input/fields';
import { parseJson } from './input';

/** A number in JSON that has more digits than JavaScript's can hold, as it was written. */
export class LongNumber {
  constructor(readonly text: string) {}
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;
const MAX_NUMBER_LENGTH = 400;

const significant = (number: string) => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

const isLongNumber = (token: string) =>
  !token.startsWith('"') &&
  (token.length > MAX_NUMBER_LENGTH || significant(String(Number(token))) !== significant(token));

/** Like `parseJson`, which would round a long number without a word. Here each becomes a `LongNumber`. */
export function parseExactJson(bytes: Uint8Array): unknown {
  // First, so that only valid JSON is searched.
  const rounded = parseJson(bytes);
  const text = new TextDecoder().decode(bytes);
  // It travels through the parser as a string that no client can guess.
  const tag = randomUUID();
  const tagged = text.replace(STRING_OR_NUMBER, (token) =>
    isLongNumber(token) ? `"${tag}${token}"` : token,
  );
  if (tagged.length === text.length) return rounded;
  return parseJson(Buffer.from(tagged), (_, value) =>
    typeof value === 'string' && value.startsWith(tag) ? new LongNumber(value.slice(tag.length)) : value,
  );
}

/** Like `JSON.stringify`, with each `LongNumber` as it was written. `edit` sees every other value first. */
export function stringifyExactly(value: unknown, edit = (part: unknown) => part): string {
  const tag = randomUUID();
  const tagged = JSON.stringify(value, (_, part) =>
    part instanceof LongNumber ? tag + part.text : edit(part),
  );
  return tagged.includes(tag) ? tagged.replace(new RegExp(`"${tag}([^"]*)"`, 'g'), '$1') : tagged;
}

/** A long number is refused where a string could have carried it, since the client's own JSON may have rounded it. */
export const wouldBeRounded = ({ text }: LongNumber) =>
  invalid('body', `has a number that would be rounded, ${excerpt(text)}. Send it as a string`);
