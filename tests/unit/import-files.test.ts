import { expect, test } from 'vitest';
import { readDate } from '../../lib/import/dates';
import { readImport } from '../support/import-files';

const HASH = '9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08';
const HEADER = 'name,owner,key_hash,scopes,expires_at,revoked';
const CLEAN = `${HEADER}\nCafé €,a@example.com,${HASH},read write,2031-11-25,true\n`;
const OBJECT = {
  name: 'Café €',
  owner: 'a@example.com',
  key_hash: HASH,
  scopes: ['read', 'write'],
  expires_at: '2031-11-25',
  revoked: true,
};
const ROW = { ...OBJECT, expires_at: '2031-11-25T23:59:59.999Z', test_mode: false, created_at: null };
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each(
  Object.entries({
    clean: CLEAN,
    'a byte-order mark': `\ufeff${CLEAN}`,
    'UTF-16': utf16(`\ufeff${CLEAN}`),
    'big-endian UTF-16 with no mark': utf16(CLEAN).swap16(),
    'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
    semicolons: CLEAN.replaceAll(',', ';').replace('read write', 'read,write'),
    'tabs and CRLF': CLEAN.replaceAll(',', '\t').replaceAll('\n', '\r\n'),
    'a title and empty rows': `Keys, "as of today\n\n${CLEAN.replaceAll('\n', '\n,,,,,\n\n')}`,
    'headings in another case and spacing': CLEAN.replace(
      HEADER,
      ' Name ,OWNER,Key Hash,Scopes,expiresAt,"Revoked"',
    ),
    "Postgres's spellings": CLEAN.replace(HASH, `\\x${HASH}`)
      .replace('read write', '"{read,write}"')
      .replace('true', 't'),
    'upper-case hex': CLEAN.replace(HASH, HASH.toUpperCase()),
    base64url: CLEAN.replace(HASH, Buffer.from(HASH, 'hex').toString('base64url')),
    'a JSON array': JSON.stringify([OBJECT], null, 2),
    'a wrapped JSON array': JSON.stringify({ keys: [OBJECT] }),
    'JSON Lines': `${JSON.stringify(OBJECT)}\r\n\r\n`,
  }),
)('a file with %s gives the same row', async (_, content) => {
  expect(await readImport(content)).toEqual({ rows: [ROW], problems: [] });
});

test('letters and line ends that straddle two pieces of a long file are read whole', async () => {
  const [, line] = CLEAN.replace('Café €', '€'.repeat(77)).split('\n');
  const { rows, problems } = await readImport(`${HEADER}\r\n${`${line}\r\n`.repeat(1500)}bad`);
  expect(new Set(rows.map((row) => row.name))).toEqual(new Set(['€'.repeat(77)]));
  expect([rows.length, problems.map((problem) => problem.row)]).toEqual([1500, [1502]]);
});

test.each([
  [CLEAN.replace('true', 'disabled'), 'revoked', /true or false/],
  [CLEAN.replace('2031-11-25', 'N/A'), 'expires_at', /not a date/],
  [CLEAN.replace(',true', ''), '', /5 cells/],
  [CLEAN.replace('revoked', 'is_active'), '"is_active"', /--ignore-columns/],
  [CLEAN.replace('expires_at', 'REVOKED'), 'revoked', /twice/],
  [CLEAN.replace('read write', '{read,write}'), '', /Quote/],
  [CLEAN.replace('Café', '"Café'), '', /quote/],
  [CLEAN.replace(HASH, HASH.slice(1)), 'key_hash', /SHA-256/],
  [CLEAN.replace(HASH, () => `$2b$10$${'a'.repeat(53)}`), 'key_hash', /key_prefix/],
  [CLEAN.replace('key_hash', 'key').replace(HASH, 'sk_live_...abcd'), 'key', /redacted/],
  [JSON.stringify([OBJECT]).slice(0, -1), '', /cut short/],
  [JSON.stringify([{ ...OBJECT, revoked: {} }]), 'revoked', /single value/],
])('what could be misread is a problem (%#)', async (content, column, message) => {
  expect((await readImport(content)).problems).toContainEqual({
    row: expect.any(Number),
    column,
    message: expect.stringMatching(message),
  });
});

test('a column can be passed over, and an encoding named', async () => {
  const cyrillic = Buffer.from(
    `name,owner,key_hash,notes,key\n\xca\xeb\xfe\xf7,system,${HASH},x,sk...1`,
    'latin1',
  );
  expect(
    await readImport(cyrillic, { ignoreColumns: ['Notes', 'key'], encoding: 'windows-1251' }),
  ).toMatchObject({
    rows: [{ name: 'Ключ' }],
    problems: [],
  });
});

test.each([
  '2031/11/25',
  '20311125',
  '25/11/2031',
  '11/25/2031',
  '25.11.2031',
  '25 Nov 2031',
  '25-NOV-2031',
  'November 25th, 2031',
])('%s is a whole day', (text) => {
  expect(readDate(text, 'end')).toEqual(new Date('2031-11-25T23:59:59.999Z'));
});

test.each([
  '2031-11-25 14:30:00+00',
  '2031-11-25 20:00:00.000000+05:30',
  '2031-11-25 14:30 UTC',
  '11/25/2031 2:30 PM',
  'Nov 25, 2031, 2:30:00\u202fPM',
  'Tue, 25 Nov 2031 14:30:00 GMT',
  'Tue Nov 25 2031 15:30:00 GMT+0100 (Central European Standard Time)',
  '1953383400',
  '1953383400000',
])('%s is one moment', (text) => {
  expect(readDate(text, 'end')).toEqual(new Date('2031-11-25T14:30:00Z'));
});

test.each([
  ['03/04/2031', /ambiguous/],
  ['25/11/31', /two-digit/],
  ['48177', /spreadsheet/],
  ['2031-02-30', /not a date/],
  ['0', /not a date/],
  ['2031-11-25 14:30 EST', /not a date/],
  ['2031-11-25 14:30 (JST)', /not a date/],
  ['25 Foo 2031', /not a date/],
  ['11/25/2031 13:00 PM', /not a date/],
])('%s is refused with its cause', (text, cause) => expect(readDate(text, 'end')).toMatch(cause));

test('a stated order settles an ambiguous date, and holds for every date', () => {
  expect([readDate('03/04/2031', 'start', 'dmy'), readDate('03/04/2031', 'start', 'mdy')]).toEqual([
    new Date('2031-04-03'),
    new Date('2031-03-04'),
  ]);
  expect(readDate('25/11/2031', 'start', 'mdy')).toMatch(/not a date/);
});
