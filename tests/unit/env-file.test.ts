import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseEnvFile, readEnvFile } from '../../cli/env-file';
import { decodeText } from '../../lib/platform/text/decode';
import { removeDir, tempDir } from '../../scripts/processes';

const TEXT = '# Settings\nA=café €5\nB=2\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE with a mark', utf16(`\ufeff${TEXT}`)],
  ['UTF-16BE with a mark', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16LE', utf16(TEXT)],
  ['UTF-16BE', utf16(TEXT).swap16()],
  ['Windows-1252', Buffer.from(TEXT.replace('€', '\x80'), 'latin1')],
  ['CRLF lines', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
  ['CR lines', Buffer.from(TEXT.replaceAll('\n', '\r'))],
])('a file saved as %s reads the same', (_, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

test.each([
  ['cut-off UTF-16', utf16(`\ufeff${TEXT}`).subarray(0, -1)],
  ['UTF-8 with UTF-16 appended', Buffer.concat([Buffer.from(TEXT.repeat(9)), utf16('C=3')])],
])('%s is refused', (_, bytes) => {
  expect(() => decodeText(bytes)).toThrow('save it as UTF-8');
});

test.each([
  ['export A=1', '1'],
  ['  A = 1  ', '1'],
  ['A=', ''],
  ['A= # nothing', ''],
  ['A=1 # one', '1'],
  ['A=p#ss$word==', 'p#ss$word=='],
  ['A="1 # one" # "two"', '1 # one'],
  [String.raw`A="a\n\"b\" \\ \d"`, 'a\n"b" \\ \\d'],
  [String.raw`A=pa\$\$`, 'pa$$'],
  ["A='${B}\\n'", '${B}\\n'],
  ['A="first\nsecond"', 'first\nsecond'],
  ['A=1\n\nA=2', '2'],
])('%j gives %j', (text, value) => {
  expect(parseEnvFile(text, '.env')).toEqual({ A: value });
});

test.each([
  'A',
  'A: secret',
  'A B=secret',
  'A="secret',
  'A="secret"x',
  'A="secret\nB=2"',
  'A=“secret”',
  'A=${B}',
  'A=$B',
])('%j is refused by file and line, without its value', (line) => {
  expect(() => parseEnvFile(`# Settings\n${line}\n`, '.env')).toThrow(/^\.env, line 2: (?!.*secret)/);
});

test('a certificate over several lines is read in quotes, and asks for them otherwise', () => {
  const pem = '-----BEGIN CERTIFICATE-----\nMIIB+/\nQQ==\n-----END CERTIFICATE-----';
  expect(parseEnvFile(`A="${pem}"\nB=2`, '.env')).toEqual({ A: pem, B: '2' });
  expect(() => parseEnvFile(`A=${pem}`, '.env')).toThrow('line 1: A has several lines; put it in quotes');
});

test('a value whose code page had to be guessed is named in a warning', () => {
  const folder = tempDir();
  const warn = vi.spyOn(console, 'warn').mockReturnValue();
  onTestFinished(() => {
    warn.mockRestore();
    removeDir(folder);
  });
  writeFileSync(`${folder}/.env`, 'A=café\nB=2', 'latin1');
  expect(readEnvFile(`${folder}/.env`)).toEqual({ A: 'café', B: '2' });
  expect(warn.mock.calls).toEqual([[expect.stringContaining('A was read as Windows-1252')]]);
});
