import { randomUUID } from 'node:crypto';
import { createNexusKeys, sql as kysely } from '@nexus/auth';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ok, shared, sql } from '../support';
import { mountedApi } from '../support/mounted';
import { callRoute } from '../support/plans';

const CONFIG = { scopes: { read: 'Read' }, meters: ['tokens'] };

function open(options = {}) {
  const nexus = createNexusKeys({ config: CONFIG, logLevel: 'silent', ...options });
  onTestFinished(nexus.close);
  return nexus;
}

const newKey = (nexus) =>
  nexus.admin.keys.create({ owner: `tenant:${randomUUID()}`, name: 'Key', scopes: ['read'] });

test('keys act as eco_key_holder, unless the setting says otherwise', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  async function roleOf(nexus) {
    const { key } = await nexus.verifyKey((await newKey(nexus)).key);
    return (await nexus.withKeyOwner(key, (db) => kysely`select current_user`.execute(db))).rows[0]
      .current_user;
  }
  expect(await roleOf(open())).toBe('eco_key_holder');
  expect(await roleOf(open({ apiKeyRole: 'authenticated' }))).toBe('authenticated');
  vi.stubEnv('API_KEY_ROLE', 'authenticated');
  expect(await roleOf(open())).toBe('authenticated');
});

test("a name that is wrong only at run time is the app's fault, and is never free", async () => {
  const nexus = open();
  const key = await newKey(nexus);
  const handler = vi.fn(() => new Response());
  expect(
    (await callRoute(nexus.requireScopes([], { spend: () => ({ token: 1 }) })(handler), key)).status,
  ).toBe(500);
  expect(handler).not.toHaveBeenCalled();
  const settling = nexus.requireScopes([], { spend: { tokens: 9 } })((_, own) =>
    nexus.settle(own, { token: 1 }),
  );
  expect((await callRoute(settling, key)).status).toBe(500);
  expect((await nexus.admin.owners.usage({ owner: key.owner.id, meter: 'tokens' })).total).toBe(9);
  await expect(nexus.verifyKey(key.key, ['raed'])).rejects.toThrow('unknown scope');
  await expect(nexus.verifyKey(key.key, { spend: { token: 1 } })).rejects.toThrow('unknown meter');
});

test("the handlers offer only the app's own scopes, unless authorize gives others", async () => {
  const [nexus, grant] = [open(), { owner: `tenant:${randomUUID()}`, role: 'admin' }];
  const offered = async (given) => (await ok(mountedApi(nexus, given)('GET', '/api/keys/options'))).scopes;
  expect(await offered(grant)).toMatchObject([{ name: 'read' }]);
  expect(await offered({ ...grant, scopes: ['keys.read'] })).toMatchObject([{ name: 'keys.read' }]);
  const sample = { name: 'Key', scopes: ['leads.read'] };
  expect((await mountedApi(nexus, grant)('POST', '/api/keys/generate', sample)).status).toBe(403);
  expect((await mountedApi(nexus, { ...grant, scopes: ['raed'] })('GET', '/api/scopes')).status).toBe(500);
});

test.each([
  [{}, undefined, false],
  [{}, true, true],
  [{ notes: { user: 'user_id', test: 'is_test', read: ['id'] } }, undefined, true],
  [{ notes: { user: 'user_id', test: 'is_test', read: ['id'] } }, false, false],
])('with the tables %j and testKeys %s, test keys are offered: %s', async (tables, testKeys, offered) => {
  const nexus = open({ config: { tables } });
  const withOption = { handlers: (options) => nexus.handlers({ ...options, testKeys }) };
  const api = mountedApi(withOption, { owner: `tenant:${randomUUID()}`, role: 'admin' });
  expect((await ok(api('GET', '/api/keys/options'))).test_keys).toBe(offered);
  const { status } = await api('POST', '/api/keys/generate', { name: 'Key', scopes: [], test_mode: true });
  expect(status).toBe(offered ? 200 : 400);
});

test('in development, a reloaded instance keeps its connections and takes the new config', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('NODE_ENV', 'development');
  const name = randomUUID();
  const databaseUrl = `${shared.env.DATABASE_URL}?application_name=${name}`;
  const { key } = await newKey(open());
  for (const scope of ['a', 'b', 'c', 'd']) {
    const nexus = open({ databaseUrl, config: { scopes: { [scope]: '' } } });
    expect((await nexus.verifyKey(key, [scope])).code).toBe('INSUFFICIENT_SCOPES');
  }
  expect(await sql('select from pg_stat_activity where application_name = $1', [name])).toHaveLength(1);
});

test('cron does the due work for its secret, and is 401 for anything else or while that is unset', async () => {
  const [cronSecret, owner] = [randomUUID(), `tenant:${randomUUID()}`];
  const call = async (nexus, Authorization?) =>
    (await nexus.cron(new Request('http://localhost/', { headers: Authorization && { Authorization } })))
      .status;
  const [set, unset] = [open({ cronSecret }), open()];
  for (const sent of [undefined, 'Bearer', 'Bearer undefined', `Bearer ${cronSecret}x`])
    expect([await call(set, sent), await call(unset, sent)]).toEqual([401, 401]);

  const { id } = await set.admin.keys.create({ owner, name: 'Key', scopes: [] });
  await sql('update eco_api_keys set expires_at = now() where id = $1', [id]);
  expect(await call(set, `Bearer ${cronSecret}`)).toBe(200);
  expect(await sql('select expiry_stage from eco_api_keys where id = $1', [id])).toEqual([
    { expiry_stage: 'passed' },
  ]);
});
