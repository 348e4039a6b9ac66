import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createKey, inParallel, ping, shared, signUpAdmin, startDatabase, startInstance } from '../support';
import { closeGate } from '../support/gate';
import { expectNoSecrets } from '../support/secrets';
import { runTraffic } from '../support/traffic';

const UNLIMITED = { owner: 'system', rate_limit_per_minute: 1_000_000 };

// A database of their own, because the tests hold up all that is written to its log.
let database;
beforeAll(async () => void (database = await startDatabase()));
afterAll(() => database.stop());

const holdTheLog = () => closeGate('lock only eco_request_logs in share mode', [], database.env.DATABASE_URL);

test('after a kill -9 under load, every answered request is in the log, once', async () => {
  const { env, sql } = database;
  const doomed = await Promise.all([
    startInstance(env),
    startInstance({ ...env, REDIS_URL: shared.redisUrl }),
  ]);
  for (const instance of doomed) onTestFinished(instance.stop);
  const admin = await signUpAdmin({ env, url: doomed[0].url });
  const keys = await inParallel(3, () => createKey(admin, UNLIMITED));
  const traffic = runTraffic(
    doomed.map((instance) => instance.url),
    (nth) => keys[nth % 3],
    32,
  );
  const ids = keys.map((key) => key.id);
  // A write that has reached Postgres outlives its sender. Here it is held and then undone, as if still on its way.
  async function killMidWrite(instance, writers) {
    const gate = await holdTheLog();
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
    env,
    doomed.map((instance) => instance.output()),
    shared.redisUrl,
  );
});

test.each([
  ['a guarded route', 'log_requests', (key, url) => ping(key, url)],
  [
    'the verify route',
    'eco_private.admit',
    ({ key }, url, service) => service.api('POST', `${url}/api/keys/verify`, { key }),
  ],
])('the response of %s waits for its log row', async (_, statement, send) => {
  const instance = await startInstance(database.env);
  onTestFinished(instance.stop);
  const admin = await signUpAdmin({ env: database.env, url: instance.url });
  const [key, service] = [
    await createKey(admin),
    await createKey(admin, { owner: 'system', scopes: ['keys.verify'] }),
  ];
  await send(key, instance.url, service);
  const gate = await holdTheLog();
  const outcome = send(key, instance.url, service).then(
    () => 'answered',
    () => 'never answered',
  );
  await gate.holds(1, statement);
  instance.kill();
  expect(await outcome).toBe('never answered');
});
