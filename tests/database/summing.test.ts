import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { Instance } from '../../lib/platform/instance/instance';
import { closeInstance } from '../../lib/manage/background/lifecycle';
import { dropOldLogs } from '../../lib/manage/usage/retention';
import { sumUsage } from '../../lib/manage/usage/summing';
import { inParallel, startDatabase, waitFor } from '../support';
import { closeGate } from '../support/gate';
import { callRoute } from '../support/plans';

// No background work runs here but what a test asks for.
let database, options, nexus, worker;
beforeAll(async () => {
  database = await startDatabase();
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = database.env;
  options = { databaseUrl, apiKeyEncryptionKey, logLevel: 'silent' };
  [nexus, worker] = [createNexusKeys(options), new Instance(options)];
});
afterAll(async () => {
  await Promise.all([nexus.close(), closeInstance(worker)]);
  await database.stop();
});
beforeEach(() => database.sql('truncate eco_private.usage_progress, eco_request_logs'));

async function newKey(fields = {}) {
  const owner = `tenant:${randomUUID()}`;
  const own = nexus.as(owner);
  const key = await own.keys.create({ name: 'Busy', scopes: [], ...fields });
  const ofOwner = async (meter, mode?) => (await own.owners.usage({ owner, meter, mode })).total;
  return {
    ...key,
    ofOwner,
    use: (times) => inParallel(times, () => nexus.verifyKey(key.key, { cost: 3 })),
    /** Its total, its hours, its owner's requests, and a third of its owner's cost. */
    counts: async () => [
      (await own.keys.get({ id: key.id })).total_usage_count,
      (await own.keys.usage({ id: key.id })).total,
      await ofOwner('requests'),
      (await ofOwner('cost')) / 3,
    ],
  };
}

const unsummed = async () => (await database.sql('select from eco_private.unsummed_requests')).length;
const sumAll = () => waitFor(async () => (await sumUsage(worker), (await unsummed()) === 0), 'the sums');

test('usage includes a request at once: with no background work, with it, and after it has stopped', async () => {
  const key = await newKey();
  await key.use(5);
  expect([await key.counts(), await unsummed()]).toEqual([Array(4).fill(5), 0]);

  await sumUsage(worker);
  await key.use(7);
  expect([await key.counts(), await unsummed()]).toEqual([Array(4).fill(12), 7]);
  await sumAll();
  expect(await key.counts()).toEqual(Array(4).fill(12));

  await key.use(2);
  await sleep(5);
  await database.sql('update eco_private.usage_progress set deferred_until = now()');
  await sleep(5);
  await key.use(4);
  expect([await key.counts(), await unsummed()]).toEqual([Array(4).fill(18), 2]);
  await sumAll();
  expect(await key.counts()).toEqual(Array(4).fill(18));
});

test('a request that is answered after its time has been summed is counted', async () => {
  const [slow, quick] = [await newKey(), await newKey()];
  await sumUsage(worker);
  const route = nexus.requireScopes([], { cost: 3 })(async () => {
    await quick.use(1);
    await sumAll();
    return new Response();
  });
  expect((await callRoute(route, slow)).status).toBe(200);
  expect(await slow.counts()).toEqual([1, 1, 1, 1]);
});

test('summing does not pass a row that has yet to commit', async () => {
  const key = await newKey();
  await sumUsage(worker);
  await sleep(5);
  // It is dated at the start of what is open, so that any further summing would pass it.
  const write = `select eco_private.write_log(array[(
    gen_random_uuid(), (select closed_until from eco_private.usage_progress), $1, $2, 'VALID', 200, 'GET', '/', null, null, 1, 3,
    false, null, null
  )::eco_private.log_entry])`;
  const writer = await closeGate(write, [key.id, key.owner.id], options.databaseUrl);
  await sumUsage(worker);
  await writer.open();
  expect([await key.counts(), await unsummed()]).toEqual([[1, 1, 1, 1], 1]);
  await sumAll();
  expect(await key.counts()).toEqual([1, 1, 1, 1]);
});

test('while two workers sum, each reading has every request that was answered before it, once', async () => {
  const [key, second] = [await newKey({ rate_limit_per_minute: 1000 }), new Instance(options)];
  onTestFinished(() => closeInstance(second));
  const summed = () =>
    database.sql('select from eco_summed_totals where key_id = $1 and count > 30', [key.id]);
  await sumUsage(worker);
  let running = true;
  const workers = [worker, second].map(async (each) => {
    while (running) await sumUsage(each);
  });
  try {
    for (let sent = 3; (await summed()).length === 0; sent += 3) {
      await key.use(3);
      expect(await key.counts()).toEqual(Array(4).fill(sent));
    }
  } finally {
    running = false;
    await Promise.all(workers);
  }
});

test("a key that is deleted before it is summed leaves its owner's usage, in its mode, and no total", async () => {
  const key = await newKey({ test_mode: true });
  await sumUsage(worker);
  await key.use(4);
  await database.sql('delete from eco_api_keys where id = $1', [key.id]);
  for (const step of [() => undefined, sumAll]) {
    await step();
    expect([await key.ofOwner('requests', 'test'), await key.ofOwner('requests', 'live')]).toEqual([4, 0]);
    expect(await database.sql('select from eco_api_key_totals where key_id = $1', [key.id])).toEqual([]);
  }
});

test.each(['delete from', 'truncate'])('usage outlives a `%s` of the log, summed or not', async (command) => {
  const key = await newKey();
  await sumUsage(worker);
  await key.use(2);
  await sumAll();
  await key.use(3);
  await database.sql(`${command} eco_request_logs`);
  expect([await key.counts(), await unsummed()]).toEqual([Array(4).fill(5), 0]);
});

test('retention keeps rows that have yet to be summed', async () => {
  const key = await newKey();
  await sumUsage(worker);
  await key.use(2);
  await database.sql(`
    update eco_request_logs set created_at = created_at - interval '90 days';
    update eco_private.usage_progress set summed_until = summed_until - interval '90 days'`);
  await dropOldLogs(worker);
  expect(await unsummed()).toBe(2);
  await sumAll();
  await dropOldLogs(worker);
  expect(await database.sql('select from eco_request_logs')).toEqual([]);
  expect((await key.counts())[0]).toBe(2);
});
