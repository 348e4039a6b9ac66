import { readFileSync } from 'node:fs';
import { DecodeError, decodeText, isEncodingGuessed } from '../lib/platform/text/decode';
import { errorCode } from './failure';

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_]\w*)\s*=(.*)$/s;
const QUOTED = /^(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|`([^`]*)`)[^\S\n]*(?:#[^\n]*)?$/s;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', '"': '"', '\\': '\\', $: '$' };
const REFERENCE = /\$\{\w+[^}]*\}|^\$[A-Z_][A-Z\d_]*$/;

type Reading = { value: string } | { problem: string };

function literal(value: string, source: string): Reading {
  if (!REFERENCE.test(source.replaceAll('\\$', ''))) return { value };
  return { problem: 'refers to another variable; write the value out, or put it in single quotes' };
}

function readValue(text: string): Reading {
  const trimmed = text.trim();
  if (/^[“”„‘’]/.test(trimmed)) return { problem: 'has curly quotes; use straight ones' };
  if (!/^["'`]/.test(trimmed)) {
    if (/^-----BEGIN [^-]*-----$/.test(trimmed)) return { problem: 'has several lines; put it in quotes' };
    const value = text.replace(/\s#.*/, '').trim();
    return literal(value.replaceAll('\\$', '$'), value);
  }
  const quoted = QUOTED.exec(trimmed);
  if (!quoted) return { problem: 'has an unclosed quote, or text after the closing one' };
  const [, double, single, backtick] = quoted;
  if (double === undefined) return { value: single ?? backtick ?? '' };
  const value = double.replace(/\\(.)/g, (escape, character: string) => ESCAPES[character] ?? escape);
  return literal(value, double);
}

/** How many of the following lines belong to a quoted value that this line leaves open. */
function continuation(text: string, following: string[]): number {
  const quote = /^\s*(["'`])/.exec(text)?.[1];
  if (!quote || QUOTED.test(text.trim())) return 0;
  const end = following.findIndex((line) => line.includes(quote));
  // A forgotten quote must not swallow the settings below it. Base64 padding is not an assignment.
  const swallows = following
    .slice(0, end + 1)
    .some((line) => /^\s*(export\s+)?[A-Z_][A-Z\d_]*\s*=\s*[^=\s]/.test(line));
  return swallows ? 0 : end + 1;
}

/** Reads `NAME=value` lines. Unlike dotenv, it refuses a line that it cannot read instead of skipping it. */
export function parseEnvFile(text: string, file: string): Record<string, string> {
  const values = new Map<string, string>();
  // Files joined end to end keep their byte-order marks, and pasted text brings zero-width spaces.
  const lines = text.replace(/[\ufeff\u200b]/g, '').split('\n');
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at]?.trim();
    if (!line || line.startsWith('#')) continue;
    const [, name, rest] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined || rest === undefined)
      throw new Error(`${file}, line ${at + 1}: expected NAME=value`);

    const extra = continuation(rest, lines.slice(at + 1));
    const reading = readValue([rest, ...lines.slice(at + 1, at + 1 + extra)].join('\n'));
    if ('problem' in reading) throw new Error(`${file}, line ${at + 1}: ${name} ${reading.problem}`);
    values.set(name, reading.value);
    at += extra;
  }
  return Object.fromEntries(values);
}

function warnOfGuess(file: string, values: Record<string, string>): void {
  for (const [name, value] of Object.entries(values)) {
    if (/\P{ASCII}/u.test(value)) console.warn(`${file} is not UTF-8, so ${name} was read as Windows-1252.`);
  }
}

/** A file's variables, or undefined when there is no such file. */
export function readEnvFile(file: string, parse = parseEnvFile): Record<string, string> | undefined {
  try {
    const bytes = readFileSync(file);
    const values = parse(decodeText(bytes), file);
    if (isEncodingGuessed(bytes)) warnOfGuess(file, values);
    return values;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'EISDIR') return undefined;
    throw error instanceof DecodeError ? new Error(`${file} ${error.message}`) : error;
  }
}
