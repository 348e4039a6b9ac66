import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { expect, test } from 'vitest';
import { parseConfig, rawSetting, readSettings, SETTING_NAMES } from '../../lib/platform/instance/config';

const required = {
  DATABASE_URL: 'postgresql://localhost/app',
  API_KEY_ENCRYPTION_KEY: Buffer.alloc(32).toString('base64'),
};

test('the defaults are the documented ones', () => {
  expect(parseConfig({ ...required, REDIS_URL: ' ' })).toMatchObject({
    RATE_LIMIT_PER_MINUTE: 1000,
    API_KEY_MODE: 'any',
    API_KEY_ROTATION_GRACE_HOURS: 24,
    API_KEY_MAX_PER_USER: 10,
    API_KEY_MAX_PER_ORG: 100,
    TRUSTED_PROXY_HOPS: 0,
    LOG_RETENTION_DAYS: 30,
    HOST: '127.0.0.1',
    REDIS_URL: undefined,
  });
});

test("Supabase's own names work", () => {
  const env = {
    ...required,
    NEXT_PUBLIC_SUPABASE_URL: 'https://a.example/',
    NEXT_PUBLIC_SUPABASE_ANON_KEY: 'anon',
  };
  expect(parseConfig(env)).toMatchObject({
    SUPABASE_URL: 'https://a.example',
    SUPABASE_PUBLISHABLE_KEY: 'anon',
  });
});

test.each([
  ['DATABASE_URL', 'mysql://user:hunter2@host'],
  ['API_KEY_ENCRYPTION_KEY', 'hunter2'],
  ['API_KEY_ENCRYPTION_KEY', `${required.API_KEY_ENCRYPTION_KEY},hunter2`],
  ['RATE_LIMIT_PER_MINUTE', '1,000'],
  ['API_KEY_MODE', 'hunter2'],
  ['TRUSTED_PROXY_HOPS', '-1'],
])('a wrong %s is named, and its value is not repeated', (name, value) => {
  expect(() => parseConfig({ ...required, [name]: value })).toThrow(
    new RegExp(`^${name} must (?!.*hunter2)`),
  );
});

test('POSTGRES_URL stands in for an absent DATABASE_URL, and never for a blank one', () => {
  const POSTGRES_URL = 'postgres://u:p@pooler.example:6543/postgres?sslmode=require&supa=base-pooler.x';
  const read = (DATABASE_URL) => rawSetting('DATABASE_URL', { DATABASE_URL, POSTGRES_URL });
  expect([undefined, '', required.DATABASE_URL].map(read)).toEqual([
    POSTGRES_URL,
    undefined,
    required.DATABASE_URL,
  ]);
  expect(() => readSettings(['DATABASE_URL'], { POSTGRES_URL: 'mysql://host' })).toThrow(
    /^POSTGRES_URL must/,
  );
});

test.each([
  'hun#ter',
  'hun/ter',
  'hun?ter',
  '12#hun',
  '12/hun',
  '12?hun',
  '12?hun=ter',
  '/hun',
  'h@un/ter',
  'h@un#ter',
])('the password %s gets a hint to encode it, and works once encoded', (password) => {
  for (const [name, start] of [
    ['DATABASE_URL', 'postgres://user'],
    ['REDIS_URL', 'rediss://user'],
    ['REDIS_URL', 'redis://'],
  ]) {
    const parse = (text) => parseConfig({ ...required, [name]: `${start}:${text}@host:5432/0` })[name];
    expect(() => parse(password)).toThrow(
      new RegExp(`^${name} must have its password percent-encoded(?!.*hun)`),
    );
    expect(new URL(parse(encodeURIComponent(password))).host).toBe('host:5432');
  }
});

test.each([
  'postgres://user:p@ss@host:5432/postgres',
  'postgres://host:5432/postgres?user=app@server',
  'postgres://user:pass@host/postgres?application_name=a@b',
  'postgres://user:pass@host:5432/a@b',
])('%s needs no hint', (DATABASE_URL) => {
  expect(parseConfig({ ...required, DATABASE_URL })).toMatchObject({ DATABASE_URL });
});

const PEM = `${rootCertificates[0]}\n`;
const fingerprints = (text) =>
  text.split(/(?=-----BEGIN)/).map((pem) => new X509Certificate(pem).fingerprint);

test.each([
  ['line breaks', PEM],
  ['a backslash and an n', PEM.replaceAll('\n', '\\n')],
  ['escaped CRLF, in quotes', JSON.stringify(PEM.replaceAll('\n', '\r\n'))],
  ['spaces', PEM.replaceAll('\n', ' ')],
])('certificates are read with %s between their lines', (_, text) => {
  const config = parseConfig({ ...required, DATABASE_CA: text, REDIS_CA: text + rootCertificates[1] });
  expect(fingerprints(config.DATABASE_CA)).toEqual(fingerprints(PEM));
  expect(fingerprints(config.REDIS_CA)).toEqual(fingerprints(PEM + rootCertificates[1]));
});

test.each([
  ['a file name', '/etc/ca.crt'],
  ['one with a line missing', PEM.replace(/\n.*\n/, '\n')],
  ['a bundle that is cut off', PEM + PEM.slice(0, 200)],
])('%s is no certificate', (_, DATABASE_CA) => {
  expect(() => parseConfig({ ...required, DATABASE_CA })).toThrow(/^DATABASE_CA must be the whole text/);
});

test('SITE_URL is an origin: a path or a query is refused with the reason', () => {
  const parse = (end) => parseConfig({ ...required, SITE_URL: `https://example.com${end}` }).SITE_URL;
  expect(parse('/')).toBe('https://example.com');
  for (const end of ['/keys', '/keys/', '?a=1', '/#top'])
    expect(() => parse(end)).toThrow(/^SITE_URL must be an origin alone.*path/);
});

test('.env.example lists every setting', () => {
  const example = readFileSync('.env.example', 'utf8');
  expect(SETTING_NAMES.filter((name) => !new RegExp(`^# ${name}=`, 'm').test(example))).toEqual([]);
});
