import { expect, test } from 'vitest';
import { parseColumnMap } from '../../lib/manage/import/column-map';
import { readDate } from '../../lib/manage/import/dates';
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
const BCRYPT = `$2b$10$${'a'.repeat(53)}`;
const pbkdf2 = (iterations) => `pbkdf2_sha256$${iterations}$salt$${'A'.repeat(43)}=`;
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
    'a comment for a title': `# Keys\n${CLEAN}`,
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
  [JSON.stringify([{ ...OBJECT, key_hash: BCRYPT, key_prefix: 'ab' }]), 'key_hash', /key_prefix/],
  [CLEAN.replace(HASH, () => BCRYPT.replace('10', '15')), 'key_hash', /cost from 4 to 14/],
  [CLEAN.replace(HASH, () => pbkdf2(3_000_001)), 'key_hash', /3,000,000 iterations/],
  [CLEAN.replace(HASH, () => pbkdf2(0)), 'key_hash', /iterations/],
  [JSON.stringify([{ ...OBJECT, key_hash: null, key: pbkdf2(1000) }]), 'key', /key_hash/],
  [CLEAN.replace('true', '1970-01-01 00:00:00'), 'revoked', /never/],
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

const LINES = `${JSON.stringify(OBJECT)}\n`.repeat(3);

test.each([
  [CLEAN.replace('name', 'label'), /has no name column.*--map.*"label"/],
  [LINES.replaceAll('"owner"', '"user"'), /has no owner column/],
  ['name,owner\na,system', /has no key_hash or key column/],
  [CLEAN.replace(HASH, () => BCRYPT), /has no key_prefix column/],
  ['label,user,token\na,b,c', /no header row.*--map/],
  [`// Our keys\n${LINES}`, /starts with a comment/],
  [`/* Our\nkeys */ [${JSON.stringify(OBJECT)}]`, /starts with a comment/],
  [`\`\`\`json\n${LINES}\`\`\``, /starts with a code fence/],
  [`Here they are:\n${LINES}`, /does not start with/, { name: 'keys.json' }],
  [LINES.replaceAll('\n', ',\n'), /commas that end a line/],
  [CLEAN, /no column "kye"/, { columnMap: parseColumnMap(['kye=key_hash']) }],
])('a fault of the whole file is one message (%#)', async (content, message, options) => {
  await expect(readImport(content, options)).rejects.toThrow(message);
});

test('one bad line among good ones, and a column given twice, are each one problem', async () => {
  expect((await readImport(`{"name"\n${LINES}`)).problems).toMatchObject([{ row: 1 }]);
  expect((await readImport(LINES.replaceAll('{', '{"Name":"a",'))).problems).toMatchObject([
    { column: 'name' },
  ]);
});

test.each([
  [['label'], /THEIRS=OURS/],
  [['label=title'], /one of name/],
  [['a=name', 'A=owner'], /already mapped/],
  [['is_active=revoked'], /opposite/],
  [['livemode=test_mode'], /opposite/],
])('--map %s is refused', (pairs, message) => expect(() => parseColumnMap(pairs)).toThrow(message));

test.each([
  ['revoked', '2024-03-01 10:00:00+00', true],
  ['revoked', '03/04/2024', true],
  ['revoked', 1709287200, true],
  ['revoked', '0000-00-00 00:00:00', false],
  ['revoked', '0001-01-01T00:00:00Z', false],
  ['expires_at', '0000-00-00', null],
  ['created_at', '0000-00-00 00:00:00.000000', null],
  ['name', ' ', 'Imported key'],
  ['name', null, 'Imported key'],
  ['name', '\\N', 'Imported key'],
])('%s of %j is %j', async (column, given, value) => {
  expect(await readImport(JSON.stringify([{ ...OBJECT, [column]: given }]))).toEqual({
    rows: [{ ...ROW, [column]: value }],
    problems: [],
  });
});

test.each([
  [HASH, true],
  [HASH.toUpperCase(), true],
  [`sha256:${HASH}`, true],
  [Buffer.from(HASH, 'hex').toString('base64'), true],
  [Buffer.from(HASH, 'hex').toString('base64url'), true],
  [HASH + HASH, true],
  [Buffer.from(HASH + HASH, 'hex').toString('base64'), true],
  ['$argon2id$v=19$m=65536,t=3,p=4$c2FsdA$aGFzaA', true],
  [`sk_${HASH}`, undefined],
  [HASH.slice(0, 40), undefined],
])('whether the key %s may be a hash: %s', async (key, hashLike) => {
  const { rows } = await readImport(JSON.stringify([{ name: 'a', owner: 'system', key }]));
  expect(rows.map((row) => row.hash_like)).toEqual([hashLike]);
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
