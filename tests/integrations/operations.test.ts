import { expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { freePort } from '../../cli/system/ports';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  ping,
  shared,
  signUp,
  sql,
  startInstance,
  waitFor,
} from '../support';

const METRICS_TOKEN = 'a-token-for-prometheus';

test('metrics need their token, and count what happened; log lines are JSON with request ids', async () => {
  const instance = await startInstance({
    METRICS_TOKEN,
    LOG_LEVEL: 'debug',
    REDIS_URL: `redis://127.0.0.1:${await freePort()}`,
  });
  onTestFinished(instance.stop);
  const key = await createKey(await signUp({ url: instance.url }));
  const [{ headers }] = await inParallel(5, () => ping(key, instance.url));
  await ping({ key: `${key.key}x` }, instance.url);

  const scrape = (token, url = instance.url) =>
    jsonClient({ Authorization: `Bearer ${token}` }, url)('GET', '/api/metrics');
  expect([(await scrape(key.key)).status, (await scrape(METRICS_TOKEN, shared.url)).status]).toEqual([
    401, 404,
  ]);
  const samples = (await ok(scrape(METRICS_TOKEN))).split('\n');
  expect(samples).toEqual(
    expect.arrayContaining([
      'nexus_verdicts_total{code="VALID"} 5',
      'nexus_verdicts_total{code="INVALID_KEY"} 1',
      'nexus_batch_size_sum{step="record"} 6',
      'nexus_queue_depth{step="lookup"} 0',
      'nexus_redis_fallback 1',
      'nexus_redis_fallbacks_total 1',
      // Five requests, and the creation of their key.
      'nexus_batch_size_sum{step="rate_limit"} 6',
      expect.stringMatching(/^nexus_step_duration_seconds_count\{step="rate_limit"\} [2-6]$/),
    ]),
  );

  const { output } = await instance.stop();
  const lines = output
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
  expect(lines).toContainEqual(
    expect.objectContaining({ request_id: headers.get('x-request-id'), key_id: key.id, code: 'VALID' }),
  );
  expect(lines).toContainEqual(
    expect.objectContaining({ request_id: expect.any(String), route: '/api/keys/generate', status: 200 }),
  );
  expect(output).not.toContain(key.key.split('.')[1]);
});

test('SIGTERM lets a request in flight finish, and logs it', async () => {
  const instance = await startInstance();
  onTestFinished(instance.stop);
  const user = await signUp();
  const [caller, target] = [await createKey(user, { scopes: ['keys.write'] }), await createKey(user)];

  await withClient(shared.env.DATABASE_URL, async (client) => {
    // The lock holds the request in its handler until the instance has been told to stop.
    await client.query(`begin; select from eco_api_keys where id = '${target.id}' for update`);
    const inFlight = caller.api('POST', `${instance.url}/api/keys/revoke`, { key_id: target.id });
    await waitFor(
      async () =>
        (await sql('select from pg_stat_activity where $1 = any (pg_blocking_pids(pid))', [client.processID]))
          .length,
    );
    instance.kill('SIGTERM');
    await waitFor(
      () =>
        fetch(`${instance.url}/api/health`).then(
          () => false,
          () => true,
        ),
      'new connections to be refused',
    );
    await client.query('commit');
    expect((await inFlight).status).toBe(200);
  });
  expect((await instance.exited).code).toBe(0);
  expect(await sql('select status_code from eco_request_logs where key_id = $1', [caller.id])).toEqual([
    { status_code: 200 },
  ]);
});
