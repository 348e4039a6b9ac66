import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseConfig, SETTING_NAMES } from '../../lib/config';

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

test('.env.example lists every setting', () => {
  const example = readFileSync('.env.example', 'utf8');
  expect(SETTING_NAMES.filter((name) => !new RegExp(`^# ${name}=`, 'm').test(example))).toEqual([]);
});
