import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync, truncateSync } from 'node:fs';
import { apiKey } from '@better-auth/api-key';
import { hash as bcrypt } from 'bcryptjs';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { stringify } from 'csv-stringify/sync';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import {
  createOrg,
  inParallel,
  jsonClient,
  ok,
  rotateKey,
  runCli,
  shared,
  signUp,
  sql,
  tally,
  verdictOf,
} from '../../support';
import { hex, importing, keysOf, save, sha256, verdicts } from '../../support/importing';

test("other systems' keys verify in every header form, past the allowance, and rotate into native keys", async () => {
  const user = await signUp();
  const formats = [
    () => hex(128),
    () => `rsk_${hex(32)}`,
    () => `sk-dev-${randomUUID()}-${hex(9)}`,
    () => `sk-live-${randomUUID()}-${randomBytes(20).toString('base64')}`,
    () => `idp_user_${hex(16)}`,
    () => `idp_system_${hex(16)},x y`,
  ];
  const ways = [
    (key) => ({ key }),
    (key) => ({ key_hash: sha256(key) }),
    (key) => ({ key_hash: sha256(key, 'base64') }),
    async (key) => ({ key_hash: await bcrypt(key, 4), key_prefix: key.slice(0, 14) }),
  ];
  const keys = formats.flatMap((make) => ways.map(() => make()));
  const rows = await Promise.all(
    keys.map(async (key, at) => ({
      name: `Key ${at}`,
      owner: user.email.toUpperCase(),
      scopes: ['read'],
      ...(await ways[at % 4](key)),
    })),
  );
  expect(await importing(rows.map((row) => JSON.stringify(row)).join('\n'))).toMatchObject({
    imported: 24,
    renamed: 0,
  });

  for (const key of keys) {
    for (const headers of [
      { Authorization: `ApiKey ${key}` },
      { Authorization: `Bearer ${key}` },
      { Authorization: key },
      { 'X-API-Key': key },
    ]) {
      await ok(jsonClient(headers)('GET', '/api/secure/ping'));
    }
  }
  const stored = await sql(
    'select k.* from eco_api_keys k join eco_identities using (eco_id) where user_id = $1',
    [user.id],
  );
  expect(stored.map((row) => row.key_hash).sort()).toEqual(keys.map((key) => sha256(key)).sort());
  expect(
    await sql('select from eco_private.bcrypt_keys where key_id = any ($1)', [stored.map((row) => row.id)]),
  ).toEqual([]);
  expect((await ok(user.api('GET', '/api/audit-logs?action=API_KEY_IMPORTED'))).events).toHaveLength(24);

  const successor = await rotateKey(
    user,
    stored.find((row) => row.name === 'Key 0'),
    0,
  );
  expect(successor).toMatchObject({ key: expect.stringMatching(/^eco_api_/), scopes: ['read'] });
  expect(await verdicts(keys[0], successor.key)).toEqual(['KEY_EXPIRED', 'VALID']);
});

test('keys issued by Better Auth verify, after an export by the query in the docs', async () => {
  const user = await signUp();
  const name = `better_auth_${hex(4)}`;
  await sql(`create database ${name}`);
  const database = new pg.Pool({ connectionString: shared.env.DATABASE_URL.replace(/postgres$/, name) });
  onTestFinished(() => database.end());
  const options = {
    database,
    secret: hex(32),
    baseURL: 'http://127.0.0.1',
    emailAndPassword: { enabled: true },
    telemetry: { enabled: false },
    plugins: [apiKey()],
  };
  await (await getMigrations(options)).runMigrations();
  const { api } = betterAuth(options);
  const { id: userId } = (
    await api.signUpEmail({ body: { email: user.email, password: user.password, name: 'Test' } })
  ).user;
  const issue = (fields) => api.createApiKey({ body: { userId, ...fields } });
  const issued = [
    await issue({ name: 'Reader', prefix: 'ba_', permissions: { leads: ['read'] }, expiresIn: 86_400 }),
    await issue({}),
    await issue({}),
    await issue({}),
  ];
  await api.updateApiKey({ body: { userId, keyId: issued[3].id, enabled: false } });

  // As Postgres's own text, which is what \copy writes.
  const text = /```sql\n([^`]*from apikey[^`]*)```/.exec(readFileSync('docs/migrating.md', 'utf8'))[1];
  const { rows } = await database.query({ text, types: { getTypeParser: () => String } });
  expect(await importing(stringify(rows, { header: true }))).toMatchObject({ imported: 4, renamed: 1 });
  expect(await verdicts(...issued.map(({ key }) => key))).toEqual(['VALID', 'VALID', 'VALID', 'KEY_REVOKED']);
  expect((await keysOf(user)).find((key) => key.name === 'Reader')).toMatchObject({
    scopes: ['leads.read'],
    expires_at: issued[0].expiresAt.toISOString(),
  });
});

test('importing again adds nothing and revives nothing, but does carry over a revocation', async () => {
  const user = await signUp();
  const keys = Array.from({ length: 5 }, () => `old_${hex(16)}`);
  const rows = await Promise.all(
    keys.map(async (key, at) => ({
      name: `${at}`,
      owner: user.email,
      ...(at < 2 ? { key } : { key_hash: await bcrypt(key, 4), key_prefix: key.slice(0, 10) }),
    })),
  );
  const twice = await inParallel(2, () => importing([...rows, rows[0]]));
  expect(twice.map((result) => result.imported).sort()).toEqual([0, 5]);

  await verdicts(keys[2], keys[3]);
  const ids = Object.fromEntries((await keysOf(user)).map((key) => [key.name, key.id]));
  for (const at of [0, 2, 4]) await ok(user.api('POST', '/api/keys/revoke', { key_id: ids[at] }));
  await ok(user.api('DELETE', `/api/keys/${ids[1]}`));
  rows[3].revoked = true;
  expect(await importing(rows)).toMatchObject({ imported: 0, skipped: 5, revoked: 1 });
  expect(await verdicts(...keys)).toEqual([
    'KEY_REVOKED',
    'INVALID_KEY',
    'KEY_REVOKED',
    'KEY_REVOKED',
    'KEY_REVOKED',
  ]);
  const { events } = await ok(user.api('GET', `/api/audit-logs?key_id=${ids[3]}&action=API_KEY_REVOKED`));
  expect(events).toMatchObject([
    { changes: { status: { from: 'active', to: 'revoked' }, reason: 'import' } },
  ]);
});

test('one bad row imports nothing, and every problem is listed with its row and column', async () => {
  const user = await signUp();
  const org = await createOrg(user);
  const [good, other] = [hex(20), hex(20)];
  const file = save(
    [
      'Our keys',
      'name,owner,key,expires_at,revoked,scopes',
      `Good,${org.name},${good},,,`,
      '',
      `Bad,nobody@example.com,${other},03/04/2031,maybe,fly`,
      `Twin,system,${good},,,`,
      `Short,system,${hex(20)}`,
      `Swapped,${other},system,,,`,
    ].join('\n'),
  );
  for (const flags of [['--dry-run'], []]) {
    const { code, stderr } = await runCli(['import', file, ...flags]);
    expect([code, stderr.match(/^row [^:]+/gm)]).toEqual([
      1,
      [
        'row 5, column scopes',
        'row 5, column expires_at',
        'row 5, column revoked',
        'row 5, column owner',
        'row 6, column key_hash',
        'row 7',
        'row 8, column key',
        'row 8, column owner',
      ],
    ]);
    expect(stderr).toMatch(/"03\/04\/2031" is ambiguous/);
    expect(stderr).not.toContain(other);
  }

  const sound = `name,owner,key\nGood,${org.name},${good}`;
  expect(await importing(sound, '--dry-run')).toMatchObject({ imported: 1 });
  expect(await verdicts(good)).toEqual(['INVALID_KEY']);
  await importing(sound);
  expect((await runCli(['import', save(sound.replace(org.name, 'system'))])).stderr).toContain(
    'differs from the owner',
  );
});

test("an organization named after someone's email does not get their keys", async () => {
  const email = `${hex(6)}@example.com`;
  await ok((await signUp()).api('POST', '/api/orgs', { name: email }));
  expect((await runCli(['import', save([{ name: 'a', owner: email, key: hex(20) }])])).stderr).toMatch(
    /^row 1, column owner/,
  );
});

test('parallel first uses of a bcrypt key all pass, and a wrong guess or a swapped hash does not', async () => {
  const user = await signUp();
  const prefix = `bk_${hex(4)}`;
  const [first, second, planted] = [1, 2, 3].map(() => prefix + hex(12));
  const row = async (key) => ({
    name: key.slice(-4),
    owner: user.email,
    key_prefix: prefix,
    key_hash: (await bcrypt(key, 6)).replace('$2b$', '$2y$'),
  });
  const rows = [await row(first), await row(second)];
  await importing(rows);
  expect(await verdicts(planted, prefix)).toEqual(['INVALID_KEY', 'INVALID_KEY']);
  expect(
    tally(
      await inParallel(40, (at) => verdictOf({ key: second }, at % 2 ? shared.url : shared.redisInstanceUrl)),
    ),
  ).toEqual({ VALID: 40 });

  await sql('update eco_private.bcrypt_keys set bcrypt_hash = $2 where prefix = $1', [
    prefix,
    await bcrypt(planted, 4),
  ]);
  expect(await verdicts(planted)).toEqual(['INVALID_KEY']);
  await sql('update eco_private.bcrypt_keys set bcrypt_hash = $2 where prefix = $1', [
    prefix,
    rows[0].key_hash,
  ]);
  expect(await verdicts(first)).toEqual(['VALID']);
});

test('a long file shows its progress, and one past the limit is refused unread', async () => {
  const user = await signUp();
  const file = save(
    `name,owner,key_hash\n${Array.from({ length: 4500 }, (_, at) => `Key ${at},${user.email},${hex(32)}\n`).join('')}`,
  );
  expect(await runCli(['import', file])).toMatchObject({
    stdout: 'Keys imported: 4500.\n',
    stderr: expect.stringMatching(/\[#{25}\] 100%\n$/),
  });
  expect((await ok(user.api('GET', '/api/keys/list'))).total).toBe(4500);
  truncateSync(file, 257 * 2 ** 20);
  expect((await runCli(['import', file])).stderr).toContain('over 256 MiB');
});
