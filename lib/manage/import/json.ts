import { JSONParser } from '@streamparser/json';
import { DecodeError } from '../../platform/text/decode';
import type { FileRecord } from './columns';

const MAX_ROW_CHARACTERS = 1_048_576;
const MAX_FAILED_LINES = 1000;

const OPENING = /^\s*(\{\s*["}]|\[\s*[{\]])/;
const PREAMBLES = [
  ['a code fence', /^(```|~~~).*/],
  ['a comment', /^(\/\/.*|#.*|--.*|\/\*[^]*?\*\/)/],
] as const;

/** Whether a file that starts with `head` is JSON. Throws if it is meant to be and starts with something else. */
export function isJson(head: string, path: string): boolean {
  const preambleOf = (text: string) => PREAMBLES.find(([, pattern]) => pattern.test(text));
  const start = head.trimStart();
  let rest = start;
  for (let found; (found = preambleOf(rest));) rest = rest.replace(found[1], '').trimStart();
  if (!OPENING.test(rest) && !/\.(nd)?jsonl?$/i.test(path)) return false;
  if (/^[[{]/.test(start)) return true;
  const preamble = preambleOf(start)?.[0];
  throw new DecodeError(
    preamble
      ? `starts with ${preamble}, which JSON does not allow. Remove everything around the data`
      : 'is named as JSON but does not start with [ or {. Remove what comes first, or if it is CSV, rename it',
  );
}

function toRecord(row: number, value: unknown): FileRecord {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isObject
    ? { row, cells: Object.entries(value) }
    : { row, column: '', message: 'must be a JSON object' };
}

function parseLine(row: number, line: string): FileRecord {
  try {
    return toRecord(row, JSON.parse(line));
  } catch {
    // The parser's own message quotes the line, which may hold a key.
    return { row, column: '', message: 'is not valid JSON' };
  }
}

async function* readLines(text: AsyncIterable<string>): AsyncGenerator<FileRecord, void, void> {
  let [rest, row] = ['', 0];
  for await (const piece of text) {
    const lines = (rest + piece).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      row++;
      if (line.trim()) yield parseLine(row, line.trim());
    }
    if (rest.length > MAX_ROW_CHARACTERS) return yield { row: row + 1, column: '', message: 'is over 1 MiB' };
  }
  if (rest.trim()) yield parseLine(row + 1, rest.trim());
}

/** A file in which no line is a record has one fault, not one a line. */
async function* unlessAllFail(records: AsyncIterable<FileRecord>): AsyncGenerator<FileRecord> {
  let failures: FileRecord[] | undefined = [];
  for await (const record of records) {
    if (failures && !('cells' in record)) {
      if (failures.push(record) === MAX_FAILED_LINES) break;
      continue;
    }
    if (failures) yield* failures;
    failures = undefined;
    yield record;
  }
  if (failures && failures.length > 1) {
    throw new DecodeError(
      'is not a JSON array, nor one JSON object a line. Look for single quotes, comments, and commas that end a line',
    );
  }
  yield* failures ?? [];
}

/** The values at `path` in one document, or with the path `$` a run of documents. */
async function* readValues(text: AsyncIterable<string>, path: string): AsyncGenerator<FileRecord> {
  const parser = new JSONParser({ paths: [path], keepStack: false, separator: '' });
  const found: FileRecord[] = [];
  let row = 0;
  parser.onValue = ({ value }) => found.push(toRecord(++row, value));
  const succeeds = (step: () => void) => {
    try {
      step();
      return true;
    } catch {
      return false;
    }
  };

  let valid = true;
  for await (const piece of text) {
    valid = succeeds(() => parser.write(piece));
    yield* found.splice(0);
    if (!valid) break;
  }
  if (!valid || !succeeds(() => parser.end()))
    yield { row: row + 1, column: '', message: 'is not valid JSON from here on, or is cut short' };
}

/** An array of objects, such an array under `keys`, `data` or `rows`, or objects one after another. */
export function readJson(head: string, text: AsyncIterable<string>): AsyncGenerator<FileRecord> {
  const start = head.trimStart();
  if (start.startsWith('[')) return readValues(text, '$.*');
  const wrapper = /^\{\s*"(keys|data|rows)"\s*:\s*\[/.exec(start)?.[1];
  if (wrapper) return readValues(text, `$.${wrapper}.*`);
  return /^\{ *\n/.test(start) ? readValues(text, '$') : unlessAllFail(readLines(text));
}
