import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import manifest from '../../package.json';
import { createOrg, ok, runCli, shared, signUp, startDatabase, verdictOf, waitFor } from '../support';
import { cliInTerminal } from '../support/terminal';

async function json(...args) {
  const { code, stdout, stderr } = await runCli([...args, '--json']);
  expect([code, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

test('keys are created, listed, rotated and revoked with the bodies of the HTTP API', async () => {
  const user = await signUp();
  const key = await json(
    'keys',
    'create',
    '--user',
    user.email,
    '--name',
    'CI',
    '--scopes',
    'read, write',
    '--expires-in-days',
    '3',
    '--test',
  );
  expect(key).toMatchObject({
    name: 'CI',
    scopes: ['read', 'write'],
    test_mode: true,
    expiring_soon: true,
    owner: { label: user.email },
  });
  expect(await json('keys', 'list', '--user', user.email)).toEqual(
    await ok(user.api('GET', '/api/keys/list')),
  );

  const successor = await json('keys', 'rotate', key.id, '--grace-seconds', '0');
  expect([await verdictOf(key), await verdictOf(successor)]).toEqual(['KEY_EXPIRED', 'VALID']);
  expect(await json('keys', 'revoke', successor.id)).toEqual({
    message: 'API key revoked',
    key_id: successor.id,
  });
  expect(await verdictOf(successor)).toBe('KEY_REVOKED');
});

test('an organization is found by its name, and the stack by its data directory', async () => {
  const org = await createOrg(await signUp());
  const { stdout } = await runCli(['keys', 'create', '--org', org.name.toUpperCase(), '--name', 'Deploy'], {
    NEXUS_DATA_DIR: shared.dataDir,
  });
  expect(await verdictOf({ key: stdout.trim().split('\n').at(-1) })).toBe('VALID');
  expect((await runCli(['keys', 'list', '--org', org.id])).stdout).toMatch(
    new RegExp(`active +live +never .* ${org.name} +Deploy`),
  );
});

test('in a terminal, keys create asks for what is missing', async () => {
  const user = await signUp();
  const terminal = cliInTerminal('keys create');
  let screen = '';
  terminal.stdout.on('data', (text) => (screen += text));
  for (const [question, typed] of [
    ['Who owns', ''],
    ['email', user.email],
    ['A name', 'Typed'],
    ['expire', ''],
    ['Scopes', ''],
  ]) {
    await waitFor(() => screen.includes(question), question);
    terminal.stdin.write(`${typed}\r`);
  }
  await waitFor(() => /eco_api_\w+\.\w{22}/.test(screen), 'the key');
  const [key] = (await ok(user.api('GET', '/api/keys/list'))).keys;
  expect([key.name, Date.parse(key.expires_at) - Date.parse(key.created_at)]).toEqual([
    'Typed',
    90 * 86_400_000,
  ]);
});

test('admins and scopes are changed, and the changes are audited', async () => {
  const user = await signUp();
  await json('admin', 'grant', user.email);
  const { events } = await ok(user.api('GET', '/api/audit-logs?action=ADMIN_GRANTED&owner=all'));
  expect(events.map((event) => event.changes.email)).toContain(user.email);
  await json('admin', 'revoke', user.email);
  expect((await ok(user.api('GET', '/api/me'))).admin).toBe(false);

  const scope = { name: 'billing.read', description: 'Invoices', admin_only: true, includes: [] };
  await json('scopes', 'add', scope.name, '--description', scope.description, '--admin-only');
  expect((await json('scopes', 'list')).scopes).toContainEqual(scope);
  expect((await json('scopes', 'remove', scope.name)).scopes).not.toContainEqual(scope);
});

test.each([
  ['keys create --name a', /--user EMAIL/],
  ['keys create --system --user a@example.com', /cannot be used with/],
  ['keys create --system --name a --expires-in-days soon', /expires_in_days must be a whole number/],
  ['admin grant nobody@example.com', /nobody@example.com.*sign up/],
  [`keys revoke eco_api_${'0'.repeat(22)}`, /not found/],
])('%s fails with one line', async (command, line) => {
  const { code, stdout, stderr } = await runCli(command.split(' '));
  expect([code, stdout, stderr.trim().split('\n')]).toEqual([1, '', [expect.stringMatching(line)]]);
});

test('doctor passes a sound set-up, and gives a remedy for each fault', async () => {
  const sound = await runCli(['doctor'], { ...shared.env, REDIS_URL: shared.redisUrl });
  expect([sound.code, sound.stdout.match(/^ok +(?!Access|Erasures)\w/gm).length]).toEqual([0, 12]);
  expect(sound.stdout.split('\n')[0]).toBe(`Nexus Keys ${manifest.version}`);

  const database = await startDatabase('grant-nothing', { migrate: false });
  onTestFinished(database.stop);
  const closed = `127.0.0.1:${await freePort()}`;
  const faulty = await runCli(['doctor'], {
    ...database.env,
    SUPABASE_URL: `http://${closed}`,
    REDIS_URL: `redis://${closed}`,
  });
  expect(faulty.code).toBe(1);
  expect(faulty.stdout).toMatch(
    /failed +Migrations .*nexus-keys migrate[^]*failed +Auth .*SUPABASE_URL[^]*failed +Redis .*REDIS_URL/,
  );
  expect((await runCli(['keys', 'list'], database.env)).stderr).toContain('nexus-keys migrate');

  const worse = await runCli(['doctor'], {
    ...shared.env,
    DATABASE_URL: `postgresql://${closed}/postgres`,
    API_KEY_MODE: 'prod',
  });
  expect(worse.stdout).toMatch(/failed +Settings +API_KEY_MODE[^]*failed +Database .*DATABASE_URL/);
});

test("an organization's name is one name to the API and the CLI, however its accents are encoded", async () => {
  const user = await signUp();
  const org = await ok(user.api('POST', '/api/orgs', { name: `Caf\u00e9 ${user.id}` }));
  const respelt = `CAFE\u0301 ${user.id}`;
  expect((await user.api('POST', '/api/orgs', { name: respelt })).body.code).toBe('DUPLICATE_NAME');
  expect((await json('keys', 'create', '--org', respelt, '--name', 'CI')).owner.id).toBe(org.id);
});

test("--version prints the package's version, with no database", async () => {
  expect(await runCli(['--version'], {})).toMatchObject({ code: 0, stdout: `${manifest.version}\n` });
});
