import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { signalProcess } from '../../cli/system/processes';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  signUp,
  sql,
  startInstance,
  startProduct,
  startRedis,
  tally,
  verdictOf,
  waitFor,
} from '../support';
import { expectNoSecrets } from '../support/secrets';
import { runTraffic } from '../support/traffic';

const METRICS_TOKEN = 'a-token-for-prometheus';
const QUOTA = 1_000_000;

let redis, first, second, urls;
const issued = [];
beforeAll(async () => {
  const env = { RATE_LIMIT_PER_MINUTE: `${QUOTA}`, LOG_LEVEL: 'debug', METRICS_TOKEN };
  [redis, first] = await Promise.all([startRedis(), startProduct({ env })]);
  second = await startInstance({ ...first.env, ...env, REDIS_URL: redis.url });
  urls = [first.url, second.url];
});
afterAll(async () => {
  await second.stop();
  await Promise.all([first.stop(), redis.stop()]);
});

const query = (text, values) => sql(text, values, first.env.DATABASE_URL);

/** Stops every process of this test's Postgres where it stands, and returns their ids. */
function freezePostgres() {
  return withClient(first.env.DATABASE_URL, async (client) => {
    const postmaster = first.postgresPid();
    process.kill(postmaster, 'SIGSTOP');
    const { rows } = await client.query('select pid from pg_stat_activity where pid <> pg_backend_pid()');
    const pids = [postmaster, ...rows.map((row) => row.pid)];
    for (const pid of pids) signalProcess(pid, 'SIGSTOP');
    return pids;
  });
}

/** Each brings the fault about and returns what ends it. The product restarts a dead Postgres by itself. */
const FAULTS = {
  async stopped() {
    process.kill(first.postgresPid(), 'SIGINT');
    await waitFor(() => !first.postgresPid());
  },
  async crashed() {
    for (const pid of await freezePostgres()) signalProcess(pid, 'SIGKILL');
  },
  async frozen() {
    const pids = await freezePostgres();
    const thaw = () => pids.splice(0).forEach((pid) => signalProcess(pid, 'SIGCONT'));
    onTestFinished(thaw);
    return thaw;
  },
};

test.each(Object.keys(FAULTS))(
  'Postgres %s: a prompt 503 for everyone, recovery unaided, and nothing acknowledged is lost',
  async (fault) => {
    const user = await signUp(first);
    const busy = await createKey(user, { quota: { limit: QUOTA, period: 'lifetime' } });
    const traffic = runTraffic(urls, () => busy);
    await traffic.more(30, 200);
    const [fresh, revoked] = [await createKey(user), await createKey(user)];
    issued.push(busy, fresh, revoked);
    await ok(user.api('POST', '/api/keys/revoke', { key_id: revoked.id }));

    const endFault = await FAULTS[fault]();
    const probes = await inParallel(8, async (nth) => {
      const startedAt = performance.now();
      const key = [fresh.key, revoked.key, 'unknown', ''][nth >> 1];
      const { status, body, headers } = await jsonClient({ 'X-API-Key': key }, urls[nth % 2])(
        'GET',
        '/api/secure/ping',
      );
      return [status, body.code, headers.has('retry-after'), performance.now() - startedAt < 3000].join();
    });
    expect(tally(probes)).toEqual({ '503,UNAVAILABLE,true,true': 8 });
    endFault?.();

    await traffic.more(30, 200);
    await traffic.stop();
    const {
      200: admitted,
      503: turnedAway,
      ...others
    } = tally(traffic.answers.map((answer) => answer.status));
    expect(others).toEqual({});
    expect([await verdictOf(fresh, second.url), await verdictOf(revoked, second.url)]).toEqual([
      'VALID',
      'KEY_REVOKED',
    ]);

    const logged = await query('select id from eco_request_logs where key_id = $1', [busy.id]);
    expect(logged.map((row) => row.id).sort()).toEqual(
      traffic.answers
        .filter((answer) => answer.status === 200)
        .map((answer) => answer.id)
        .sort(),
    );
    const [{ total, spent }] = await query(
      'select t.count::int as total, q.lifetime_spent::int as spent from eco_api_key_totals t, eco_quota_usage q where key_id = $1 and lineage_id = $1',
      [busy.id],
    );
    expect(total).toBe(admitted);
    // A spend whose commit was in doubt may stand, for a request that got 503.
    expect(spent).toSatisfy(() => spent >= admitted && spent <= admitted + (turnedAway ?? 0));
  },
);

test('while Postgres is frozen, what has been answered does not stay queued', async () => {
  const thaw = await FAULTS.frozen();
  const waves = runTraffic([second.url], () => issued[1], 200);
  await waves.more(600, 503);
  const metrics = await ok(
    jsonClient({ Authorization: `Bearer ${METRICS_TOKEN}` }, second.url)('GET', '/api/metrics'),
  );
  const depths = [...metrics.matchAll(/^nexus_queue_depth\S+ (\d+)$/gm)].map(([, depth]) => Number(depth));
  // At most the wave that is waiting and the one before it, however long the freeze lasts.
  expect(Math.max(...depths)).toSatisfy((depth) => depth >= 0 && depth <= 400);
  thaw();
  await waves.more(1, 200);
});

test('after all that, no secret is in the database, its log, Redis or any output', async () => {
  const outputs = [first.output(), second.output(), readFileSync(`${first.dataDir}/postgres.log`, 'utf8')];
  expect(outputs[1]).toContain(issued[0].id);
  await expectNoSecrets(issued, first.env, outputs, redis.url);
});
