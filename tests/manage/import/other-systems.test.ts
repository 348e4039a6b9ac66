import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import djangoKeys from '../../fixtures/django-keys.json';
import { createKey, jsonClient, ok, shared, signUp, sql, startInstance, verdictOf } from '../../support';
import { hex, importing, keysOf, sha256, verdicts } from '../../support/importing';

/** The CSV that the docs' query on `table` gives, over tables that `setUp` makes. */
async function exportByDocs(table, setUp) {
  const client = new pg.Client(shared.env.DATABASE_URL);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`begin; ${setUp}`);
  const [, text] = new RegExp(`\`\`\`sql\n([^\`]*from ${table}[^\`]*)`).exec(
    readFileSync('docs/migrating.md', 'utf8'),
  );
  const { rows } = await client.query({ text, types: { getTypeParser: () => String } });
  await client.query('rollback');
  return stringify(rows, { header: true });
}

function sanctumSecret(prefix = '') {
  const entropy = hex(20);
  return prefix + entropy + crc32(entropy).toString(16).padStart(8, '0');
}

test("Sanctum's tokens verify with their id or without, stay out of the log, and can be reported", async () => {
  const user = await signUp();
  const [plain, prefixed] = [sanctumSecret(), sanctumSecret('acme_')];
  await importing(
    await exportByDocs(
      'personal_access_tokens',
      `create temp table users as select 1 as id, '${user.email}' as email;
      create temp table personal_access_tokens as
      select 'App\\Models\\User' as tokenable_type, 1 as tokenable_id, *, null::timestamp as expires_at, localtimestamp as created_at
      from (values ('All', '${sha256(plain)}', '["*"]'), ('Some', '${sha256(prefixed)}', '["leads.read"]')) t (name, token, abilities)`,
    ),
  );
  const keys = Object.fromEntries((await keysOf(user)).map((key) => [key.name, key]));
  expect([keys.All.scopes, keys.Some.scopes]).toEqual([['read', 'write'], ['leads.read']]);

  await ok(
    jsonClient({ Authorization: `Bearer 17|${plain}`, 'User-Agent': `app ${plain}` })(
      'GET',
      '/api/secure/ping',
    ),
  );
  const { logs } = await ok(user.api('GET', `/api/keys/${keys.All.id}/logs`));
  expect(logs).toMatchObject([{ user_agent: 'app [redacted]' }]);

  expect(await verdicts(plain, `18|${prefixed}`, `${user.id}|${plain}`)).toEqual(['VALID', 'VALID', 'VALID']);
  const native = await createKey(user);
  const wrong = [
    `17|${native.key}`,
    `17|${plain}x`,
    `x|${plain}`,
    `1|17|${plain}`,
    `17|${sha256(plain)}`,
    '17|',
  ];
  expect(await verdicts(...wrong)).toEqual(wrong.map(() => 'INVALID_KEY'));

  await jsonClient()('POST', '/api/keys/report-leak', { keys: [`17|${plain}`, `17|${native.key}`] });
  expect(await verdicts(`17|${plain}`, plain, native.key)).toEqual(['KEY_REVOKED', 'KEY_REVOKED', 'VALID']);
});

test('a key imported whole with a bar in it verifies as it is, unless its secret is revoked', async () => {
  const { email: owner } = await signUp();
  const [whole, twice] = [sanctumSecret(), sanctumSecret()];
  await importing([
    { name: 'a', owner, key: `5|${whole}` },
    { name: 'b', owner, key: `6|${twice}` },
    { name: 'c', owner, key: `6|${twice}`, key_hash: sha256(twice), revoked: true },
  ]);
  expect(await verdicts(`5|${whole}`, whole, `6|${twice}`)).toEqual(['VALID', 'INVALID_KEY', 'KEY_REVOKED']);
});

test("Django's hashes admit only their keys, and become SHA-256 on first use", async () => {
  // The hashes were made by Python's hashlib.
  const keys = djangoKeys.map(({ key }) => key);
  const values = djangoKeys.map(({ key, hash }) => `('${key.slice(0, 9)}${hash}', '${key.slice(0, 8)}')`);
  const csv = await exportByDocs(
    'rest_framework_api_key_apikey',
    `create temp table rest_framework_api_key_apikey as
    select *, prefix as name, false as revoked, null::timestamptz as expiry_date, now() as created
    from (values ${values.join()}) t (id, prefix)`,
  );
  expect(await importing(csv)).toMatchObject({ imported: 2 });
  const wrong = djangoKeys.flatMap(({ key, hash }) => [`${key}x`, key.slice(0, 9) + hash]);
  expect(await verdicts(...wrong)).toEqual(wrong.map(() => 'INVALID_KEY'));
  expect(await verdicts(...keys)).toEqual(['VALID', 'VALID']);
  expect(
    await sql(
      'select b.key_id from eco_api_keys k left join eco_private.bcrypt_keys b on b.key_id = k.id where key_hash = any ($1)',
      [keys.map((key) => sha256(key))],
    ),
  ).toEqual([{ key_id: null }, { key_id: null }]);

  expect(await importing(csv.replaceAll(',f,', ',t,'))).toMatchObject({ imported: 0, revoked: 2 });
  expect(await verdicts(...keys)).toEqual(['KEY_REVOKED', 'KEY_REVOKED']);
});

test('the built server checks bcrypt hashes on a thread', async () => {
  const [user, instance] = await Promise.all([signUp(), startInstance()]);
  onTestFinished(() => instance.stop());
  // Made by Rust's bcrypt.
  const key_hash = '$2y$04$ki4cZVSUybd/bR0hraA1nuFg4V/eSBxt4NiwfY28eRTVFS1nHA926';
  await importing([{ name: 'a', owner: user.email, key_prefix: 'native-made', key_hash }]);
  expect(await verdictOf({ key: 'native-made-key' }, instance.url)).toBe('VALID');
  await instance.stop();
  expect(instance.output()).not.toContain('shares the event loop');
});
