import { expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/db/client';
import {
  createKey,
  inParallel,
  ping,
  shared,
  signUp,
  signUpAdmin,
  sql,
  startInstance,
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
