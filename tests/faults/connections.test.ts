import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql as fragment } from 'kysely';
import {
  afterAll,
  afterEach,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
  vi,
} from 'vitest';
import { closeInstance } from '../../lib/manage/background/lifecycle';
import { withClient } from '../../lib/platform/db/client';
import { privilegedDb, withClaims } from '../../lib/platform/db/database';
import { quickQuery } from '../../lib/platform/db/pools';
import { nexusKeysOn } from '../../lib/entries/nexus-keys';
import { Instance } from '../../lib/platform/instance/instance';
import { RedisLimiter } from '../../lib/verdict/limits/redis';
import { takeWindows } from '../../lib/verdict/limits/windows';
import { createKey, inParallel, jsonClient, shared, signUp, sql, startInstance, waitFor } from '../support';
import { startPooler } from '../support/pooler';
import { startRelay } from '../support/relay';

const OUTAGE = { status: 503, code: 'UNAVAILABLE', retryAfter: 1 };

let relay, user, local;
const connectTo = (databaseUrl, options = {}) => void (local = new Instance({ databaseUrl, ...options }));
beforeAll(async () => {
  [relay, user] = await Promise.all([startRelay(shared.env.DATABASE_URL), signUp()]);
});
beforeEach(() => connectTo(relay.url));
afterEach(async () => {
  relay.refuse();
  vi.restoreAllMocks();
  await closeInstance(local);
});
afterAll(() => relay.stop());

/** Moves the wall clock alone, as a suspension does. */
function suspend(ms) {
  const now = Date.now;
  vi.spyOn(Date, 'now').mockImplementation(() => now() + ms);
}

const run = (text, db = privilegedDb(local)) => fragment.raw(text).execute(db);
const quick = (text) => quickQuery(local, text);
const inTransaction = (text) => withClaims(local, 'authenticated', {}, (db) => run(text, db));
const fillPools = () =>
  inParallel(20, () => Promise.all([quick('select pg_sleep(0.01)'), run('select pg_sleep(0.01)')]));

const handler = async (_, key) => {
  await nexusKeysOn(local).withKeyOwner(key, (db) => run('select 1', db));
  return Response.json({});
};
const call = ({ key }) =>
  nexusKeysOn(local).requireScopes([])(handler)(
    new Request('http://localhost/', { headers: { 'X-API-Key': key } }),
    {},
  );
const newKey = () => createKey(user, { quota: { limit: 100, period: 'lifetime' } });
const countsOf = async ({ id }) =>
  (
    await sql(
      `select (select used::int from eco_private.rate_windows where subject = $1) as rate,
        (select lifetime_spent::int from eco_quota_usage where lineage_id = $1) as quota,
        (select count(*)::int from eco_request_logs where key_id = $1) as logged`,
      [id],
    )
  )[0];

describe('stale connections to Postgres', () => {
  test.each([
    ['reset', 0],
    ['silent', 5000],
    ['silent', 3_600_000],
  ])('all %s after %d ms: good keys get 200, and are counted once', async (fate, idleMs) => {
    const key = await newKey();
    await fillPools();
    relay.cut(fate);
    suspend(idleMs);
    const responses = await inParallel(8, (nth) => sleep(nth * 3).then(() => call(key)));
    expect(responses.map(({ status }) => status)).toEqual(Array(8).fill(200));
    expect(await countsOf(key)).toEqual({ rate: 8, quota: 8, logged: 8 });
  });

  test.each(['reset', 'silent'])(
    'all %s: a count or a write that comes first is made, once',
    async (fate) => {
      const id = randomUUID();
      await fillPools();
      relay.cut(fate);
      suspend(5000);
      const write = `insert into eco_private.rate_windows (subject) values ('${randomUUID()}')`;
      expect(
        await Promise.all([
          takeWindows(local, { tag: id, windows: [{ name: id, limit: 5, amount: 1, spanMs: 60_000 }] }),
          run(write),
        ]),
      ).toMatchObject([{ windows: [{ used: 1 }] }, { numAffectedRows: 1n }]);
    },
  );

  test.each(['eco_private.admit', 'log_requests'])(
    'a lost reply to %s still gives 200, and nothing is counted twice',
    async (statement) => {
      const key = await newKey();
      await call(key);
      relay.loseReplyTo(statement);
      const { status, headers } = await call(key);
      expect([status, headers.get('x-quota-remaining')]).toEqual([200, '98']);
      expect(await countsOf(key)).toEqual({ rate: 2, quota: 2, logged: 2 });
    },
  );

  test('a request after a pause makes one round trip a step, time limits included', async () => {
    const key = await newKey();
    await call(key);
    suspend(5000);
    relay.sent.length = 0;
    await call(key);
    const steps = ['eco_private.admit', 'jwt', 'select 1', 'commit', 'log_requests'];
    expect(relay.sent).toEqual(steps.map((step) => expect.stringContaining(step)));
  });
});

describe('stale connections to Redis', () => {
  test.each([
    ['was reset', (link) => link.cut('reset')],
    ['is silently dead', (link) => link.cut('silent')],
    ['loses the reply', (link) => link.loseReplyTo('nexus:rate')],
  ])('one that %s is replaced, and Redis counts the request once', async (_, fail) => {
    const link = await startRelay(shared.redisUrl);
    const limiter = new RedisLimiter(link.url);
    onTestFinished(() => (limiter.close(), link.stop()));
    const subject = randomUUID();
    const claim = (limit) => ({
      windows: ['a', 'b'].map((name) => ({ name: subject + name, limit, amount: 1, spanMs: 60_000 })),
    });
    const take = async () =>
      (await limiter.take([9, 10].map(claim))).map(({ granted, windows }) => [
        granted,
        ...windows.map(({ used }) => used),
      ]);
    await take();
    fail(link);
    suspend(5000);
    expect([...(await take()), ...(await take())]).toEqual([3, 4, 5, 6].map((used) => [true, used, used]));
  });
});

describe("a pooler's refusal", () => {
  test("Supavisor's is a 503 with Retry-After on every kind of route, until it ends", async () => {
    const instance = await startInstance({ ...shared.env, DATABASE_URL: relay.url });
    onTestFinished(instance.stop);
    const key = await createKey(user, { scopes: ['keys.read'] });
    const answers = () =>
      Promise.all(
        [
          [key.key, '/api/secure/ping'],
          [key.key, '/api/keys/list'],
          [user.token, '/api/keys/list'],
          [key.key, '/api/health/ready'],
        ].map(async ([token, path]) => {
          const api = jsonClient({ Authorization: `Bearer ${token}` }, instance.url);
          const { status, headers } = await api('GET', path);
          return [status, headers.get('retry-after')];
        }),
      );
    for (const text of [
      'Unable to check out connection from the pool due to timeout',
      'Max client connections reached',
    ]) {
      expect(await answers()).toEqual(Array(4).fill([200, null]));
      relay.refuse(text);
      expect(await answers()).toEqual(Array(4).fill([503, '1']));
      relay.refuse();
    }
  });

  test('in the middle of a transaction it is an outage too', async () => {
    const work = withClaims(local, 'authenticated', {}, (db) => {
      relay.refuse('DbHandler exited. Check logs for more information.');
      return run('select 1', db);
    });
    await expect(work).rejects.toMatchObject(OUTAGE);
  });

  test("PgBouncer's is an outage that says the pool is full", async () => {
    const pooler = await startPooler(shared.env.DATABASE_URL, ['max_client_conn = 1']);
    onTestFinished(pooler.stop);
    connectTo(pooler.url);
    await withClient(pooler.url, async () => {
      const full = { ...OUTAGE, cause: { message: expect.stringContaining('Every connection is taken') } };
      for (const query of [quick, run, inTransaction])
        await expect(query('select 1')).rejects.toMatchObject(full);
    });
  });

  test("a statement's own XX000 is no outage", async () => {
    const text = `do $$ begin raise 'a bug' using errcode = 'XX000'; end $$`;
    for (const query of [quick, run, inTransaction])
      await expect(query(text)).rejects.toMatchObject({ code: 'XX000' });
  });

  test('by default an instance fits a session pool of 15', async () => {
    const before = relay.accepted();
    await fillPools();
    expect(relay.accepted() - before).toBe(15);
  });
});

test('Postgres itself ends what runs or idles too long, behind a transaction pooler too', async () => {
  const pooler = await startPooler(shared.env.DATABASE_URL);
  onTestFinished(pooler.stop);
  connectTo(pooler.url, { databaseTimeoutSeconds: 1 });
  const mark = randomUUID();
  const slow = `select pg_sleep(50), '${mark}'`;
  const busy = () =>
    sql(`select from pg_stat_activity where strpos(query, $1) > 0 and state <> 'idle'`, [mark]);
  const ended = () => waitFor(async () => (await busy()).length === 0, 'Postgres to end them', 10_000);

  const cancelled = { ...OUTAGE, cause: { code: '57014' } };
  const idling = withClaims(local, 'authenticated', {}, async (db) => {
    await run(`select '${mark}'`, db);
    await ended();
  });
  await Promise.all([
    expect(run(slow)).rejects.toMatchObject(cancelled),
    expect(inTransaction(slow)).rejects.toMatchObject(cancelled),
    expect(quick(slow)).rejects.toMatchObject(OUTAGE),
    expect(idling).rejects.toMatchObject(OUTAGE),
  ]);
  await ended();
});

test('a time limit does not outlive its statement', async () => {
  const source = `select source from pg_settings where name = 'statement_timeout'`;
  const pooler = await startPooler(shared.env.DATABASE_URL, [
    'default_pool_size = 1',
    'server_reset_query_always = 0',
  ]);
  onTestFinished(pooler.stop);
  connectTo(pooler.url);
  expect(await quick(source)).toEqual([{ source: 'session' }]);
  expect((await inTransaction(source)).rows).toEqual([{ source: 'session' }]);
  expect(await sql(source, [], pooler.url)).not.toEqual([{ source: 'session' }]);
});
