import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/db/client';
import { freePort } from '../../cli/system/ports';
import { logEntry } from '../../lib/verify/log-row';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  ping,
  rotateKey,
  shared,
  signUp,
  signUpAdmin,
  sql,
  startInstance,
  verdictOf,
  waitFor,
} from '../support';
import { closeGate } from '../support/gate';
import { expectNoSecrets } from '../support/secrets';
import { runTraffic } from '../support/traffic';

const UNLIMITED = { owner: 'system', rate_limit_per_minute: 1_000_000 };

test('after a kill -9 under load, every answered request is in the log, once', async () => {
  const [admin, ...doomed] = await Promise.all([
    signUpAdmin(),
    startInstance(),
    startInstance({ REDIS_URL: shared.redisUrl }),
  ]);
  for (const instance of doomed) onTestFinished(instance.stop);
  const keys = await inParallel(3, () => createKey(admin, UNLIMITED));
  const traffic = runTraffic(
    doomed.map((instance) => instance.url),
    (nth) => keys[nth % 3],
    32,
  );
  const ids = keys.map((key) => key.id);
  // A write that has reached Postgres outlives its sender. Here it is held and then undone, as if still on its way.
  async function killMidWrite(instance, writers) {
    const gate = await closeGate('select from eco_api_key_totals where key_id = $1 for update', [ids[0]]);
    const backends = await gate.holds(writers, 'log_requests');
    // Lets out any answer that is not waiting for its row.
    await fetch(`${instance.url}/api/health`);
    instance.kill();
    await sql('select pg_terminate_backend(pid) from unnest($1::int[]) pid', [backends]);
    await gate.open();
  }
  await traffic.more(200);
  await killMidWrite(doomed[0], 2);
  await traffic.more(100, 200, [doomed[1].url]);
  await killMidWrite(doomed[1], 1);
  await traffic.stop();

  const [{ logged, total, hourly }] = await sql(
    `select array(select id::text from eco_request_logs where key_id = any ($1)) as logged,
      (select sum(count)::int from eco_api_key_totals where key_id = any ($1)) as total,
      (select sum(count)::int from eco_api_usage where key_id = any ($1)) as hourly`,
    [ids],
  );
  expect(traffic.answers.filter((answer) => answer.status !== 200 || !logged.includes(answer.id))).toEqual(
    [],
  );
  expect([new Set(logged).size, total, hourly]).toEqual(Array(3).fill(logged.length));
  // The only other rows are of requests that were in flight.
  expect(logged.length - traffic.answers.length).toBeLessThanOrEqual(32);
  await expectNoSecrets(
    keys,
    shared.env,
    doomed.map((instance) => instance.output()),
    shared.redisUrl,
  );
});

test.each([
  ['a guarded route', ping],
  [
    'the verify route',
    async ({ key }, url) => {
      const service = await createKey(await signUpAdmin(), { owner: 'system', scopes: ['keys.verify'] });
      return service.api('POST', `${url}/api/keys/verify`, { key });
    },
  ],
])('the response of %s waits for its log row', async (_, send) => {
  const instance = await startInstance();
  onTestFinished(instance.stop);
  const key = await createKey(await signUp());
  await send(key, instance.url);
  await withClient(shared.env.DATABASE_URL, async (client) => {
    await client.query(`begin; select from eco_api_key_totals where key_id = '${key.id}' for update`);
    const outcome = send(key, instance.url).then(
      () => 'answered',
      () => 'never answered',
    );
    await waitFor(
      async () =>
        (await sql('select from pg_stat_activity where $1 = any (pg_blocking_pids(pid))', [client.processID]))
          .length,
    );
    instance.kill();
    expect(await outcome).toBe('never answered');
  });
});

test('a batch that is sent again after a lost reply is recorded once', async () => {
  const { id, owner } = await createKey(await signUp());
  const row = {
    id: crypto.randomUUID(),
    created_at: new Date().toISOString(),
    key_id: id,
    owner_id: owner.id,
    outcome: 'VALID',
    status_code: 200,
    method: 'GET',
    endpoint: '/',
    duration_ms: 1,
  };
  const batch = [crypto.randomUUID(), [logEntry(row)]];
  await inParallel(3, () => sql(`select eco_private.log_requests($1, 7, $2, '{}')`, batch));
  expect(await sql('select count::int from eco_api_key_totals where key_id = $1', [id])).toEqual([
    { count: 1 },
  ]);
});

test('of 300 keys revoked, disabled or rotated under load, none admits a request that started after the answer', async () => {
  const admin = await signUpAdmin();
  const urls = [shared.url, shared.redisInstanceUrl];
  const changes = [
    (key, url) => ok(admin.api('POST', `${url}/api/keys/revoke`, { key_id: key.id })),
    (key, url) => ok(admin.api('PATCH', `${url}/api/keys/${key.id}`, { enabled: false })),
    (key) => rotateKey(admin, key, 0),
  ];
  const nexus = createNexusKeys();
  onTestFinished(nexus.close);
  const spare = [];
  while (spare.length < 304)
    spare.push(
      await nexus.admin.keys.create({
        owner: `user:${admin.id}`,
        name: randomUUID(),
        scopes: [],
        ...UNLIMITED,
      }),
    );
  const current = spare.splice(0, 4);
  const traffic = runTraffic(urls, (nth) => current[nth % 4], 6);
  const verdicts = new Set();

  await inParallel(4, async (lane) => {
    for (let round = 0; round < 75; round++) {
      const key = current[lane];
      const [here, there] = round % 2 ? urls : urls.toReversed();
      expect(await verdictOf(key, there)).toBe('VALID');
      await changes[round % 3](key, here);
      key.stoppedAt = performance.now();
      verdicts.add(await verdictOf(key, there));
      current[lane] = spare.pop();
    }
  });
  await traffic.stop();
  expect(verdicts).toEqual(new Set(['KEY_REVOKED', 'KEY_DISABLED', 'KEY_EXPIRED']));
  const late = traffic.answers.filter((answer) => answer.startedAt > answer.key.stoppedAt);
  expect(late.length).toBeGreaterThan(100);
  expect(late.filter((answer) => answer.status !== 401)).toEqual([]);
});

test('with Supabase Auth down, keys verify and manage keys, and a token gets a 503 that says why', async () => {
  const instance = await startInstance({ SUPABASE_URL: `http://127.0.0.1:${await freePort()}` });
  onTestFinished(instance.stop);
  const user = await signUp();
  const key = await createKey(user, { scopes: ['keys.write'] });
  expect(await verdictOf(key, instance.url)).toBe('VALID');
  expect(
    await jsonClient({ Authorization: `Bearer ${user.token}` }, instance.url)('GET', '/api/keys/list'),
  ).toMatchObject({
    status: 503,
    body: { error: expect.stringContaining('Supabase Auth') },
  });
  await ok(key.api('POST', `${instance.url}/api/keys/revoke`, { key_id: key.id }));
});

test('after a kill -9 between admission and settlement the spend stands, until another instance settles it', async () => {
  const [admin, instance] = await Promise.all([signUpAdmin(), startInstance()]);
  onTestFinished(instance.stop);
  const owner = `/api/owners/tenant:${admin.id}`;
  await ok(admin.api('PATCH', owner, { limits: [{ meter: 'tokens', limit: 100, per: 'month' }] }));
  const { key } = await createKey(admin, { owner: `tenant:${admin.id}` });
  const service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'] });
  const verify = (url) => ok(service.api('POST', `${url}/api/keys/verify`, { key, spend: { tokens: 80 } }));
  const { request_id } = await verify(instance.url);
  instance.kill();
  await instance.exited;

  expect([
    (await verify(shared.url)).code,
    (await ok(admin.api('GET', `${owner}/usage?meter=tokens`))).total,
  ]).toEqual(['QUOTA_EXCEEDED', 80]);
  await ok(service.api('POST', '/api/keys/settle', { request_id, spend: { tokens: 15 } }));
  expect((await verify(shared.url)).code).toBe('VALID');
});
