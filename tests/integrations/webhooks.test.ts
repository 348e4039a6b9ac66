import { randomBytes } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  createKey,
  inParallel,
  jsonClient,
  launchCli,
  ok,
  passTime,
  ping,
  rotateKey,
  runCli,
  signUp,
  startDatabase,
  startInstance,
  tally,
  waitFor,
} from '../support';
import { listen } from '../support/receiver';

// A database of its own: the shared instances would take these deliveries, and refuse loopback.
let database, env, instance;
beforeAll(async () => {
  database = await startDatabase();
  env = { ...database.env, WEBHOOK_ALLOW_PRIVATE: '127.0.0.1' };
  instance = await startInstance(env);
});
afterAll(async () => {
  await instance.stop();
  await database.stop();
});

const newUser = () => signUp({ env, url: instance.url });
const restart = async (settings = env) =>
  (instance = await startInstance({ ...settings, PORT: new URL(instance.url).port }));
const makeDue = (hook) =>
  database.sql(
    `update eco_webhook_deliveries set next_attempt_at = now() where endpoint_id = $1 and status = 'pending'`,
    [hook.id],
  );
const newest = (hook, check) =>
  waitFor(async () => (await hook.deliveries()).slice(0, 1).find(check), 'the delivery');
const updatesBy = async (user) =>
  (await ok(user.api('GET', '/api/audit-logs?action=WEBHOOK_UPDATED'))).events.map((event) => event.changes);
const rotateSecret = (user, hook) => ok(user.api('POST', `${hook.path}/rotate-secret`));
const backDate = (hook, column, interval) =>
  database.sql(`update eco_webhook_endpoints set ${column} = ${column} - $2::interval where id = $1`, [
    hook.id,
    interval,
  ]);
const restOf = async (user, hook) => (await ok(user.api('GET', hook.path))).resting_until;

/** Which of `secrets` verify the next message that the endpoint gets, and how many signatures it has. */
async function signersOfNext(user, hook, secrets) {
  const nth = hook.requests.length;
  await ok(user.api('POST', `${hook.path}/test`));
  const { body, headers } = await waitFor(() => hook.requests[nth], 'the message');
  const verifies = (secret) => {
    try {
      return Boolean(new Webhook(secret).verify(body, headers));
    } catch {
      return false;
    }
  };
  return [secrets.map(verifies), headers['webhook-signature'].split(' ').length];
}

async function dueWorkOfAnotherInstance() {
  const other = createNexusKeys({
    databaseUrl: env.DATABASE_URL,
    apiKeyEncryptionKey: env.API_KEY_ENCRYPTION_KEY,
    webhookAllowPrivate: env.WEBHOOK_ALLOW_PRIVATE,
  });
  await other.runDueWork().finally(other.close);
}

test("every change is announced, signed, to its owner's endpoints and no one else's", async () => {
  const user = await newUser();
  const [all, some, strangers] = [
    await listen(user),
    await listen(user, { events: ['key.leaked'] }),
    await listen(await newUser()),
  ];
  const key = await createKey(user, { name: 'CI' });
  await ok(user.api('PATCH', `/api/keys/${key.id}`, { name: 'Deploys' }));
  expect((await user.api('PATCH', `/api/keys/${key.id}`, { scopes: ['admin'] })).status).toBe(403);
  const successor = await rotateKey(user, key);
  await ok(jsonClient({}, instance.url)('POST', '/api/keys/report-leak', { keys: [successor.key] }));
  await ok(user.api('DELETE', `/api/keys/${key.id}`));

  await waitFor(() => all.received.length === 7 && some.received.length === 1);
  expect(all.types()).toEqual(
    ['created', 'updated', 'rotated', 'created', 'revoked', 'leaked', 'deleted'].map((type) => `key.${type}`),
  );
  expect(all.received[1].data).toMatchObject({
    key_id: key.id,
    owner_id: key.owner.id,
    name: 'Deploys',
    changes: { name: { from: 'CI' } },
  });
  expect([some.types(), await strangers.deliveries()]).toEqual([['key.leaked'], []]);
  expect(JSON.stringify(all.received)).not.toContain(successor.key.split('.')[1]);

  const stored = await database.sql('select * from eco_webhook_endpoints');
  expect(JSON.stringify([stored, await ok(user.api('GET', '/api/webhooks'))])).not.toContain(
    all.secret.slice(6),
  );
});

test('expiry, a used-up quota and a burst of failures are each announced once, however many workers run', async () => {
  const user = await newUser();
  const hook = await listen(user, {
    events: ['key.expiring', 'key.expired', 'key.quota_exhausted', 'key.auth_failures'],
  });
  const [brief, metered, calm] = [
    await createKey(user, { expires_in_days: 8 }),
    await createKey(user, { quota: { limit: 2, period: 'lifetime' } }),
    await createKey(user),
  ];
  const guess = (key) => ping({ key: `${key.id}.${'x'.repeat(22)}` }, instance.url);
  await Promise.all([
    inParallel(30, () => ping(metered, instance.url)),
    inParallel(20, () => guess(brief)),
    inParallel(19, () => guess(calm)),
  ]);
  await ping(metered, instance.url);
  for (const days of [2, 7]) {
    await passTime([brief], days * 86_400, env.DATABASE_URL);
    await inParallel(2, () => runCli(['worker', '--once'], env));
  }
  await waitFor(async () => (await hook.deliveries()).every((delivery) => delivery.status === 'delivered'));
  expect(tally(hook.received.map(({ type, data }) => `${type} ${data.key_id}`))).toEqual({
    [`key.expiring ${brief.id}`]: 1,
    [`key.expired ${brief.id}`]: 1,
    [`key.auth_failures ${brief.id}`]: 1,
    [`key.quota_exhausted ${metered.id}`]: 1,
  });
});

test('a failure or a redirect is retried later and later under the same id, and can be sent again', async () => {
  const user = await newUser();
  const answer = (response, nth) =>
    response.writeHead([500, 307][nth - 1] ?? 204, { Location: '/elsewhere' }).end();
  const hook = await listen(user, { answer });
  await ok(user.api('PATCH', hook.path, { url: hook.url.replace('127.0.0.1', 'localhost') }));
  const { id, message_id } = await ok(user.api('POST', `${hook.path}/test`));
  for (const [status, seconds] of [
    [500, 5],
    [307, 30],
  ]) {
    const failed = await newest(hook, (delivery) => delivery.response_status === status);
    expect(Date.parse(failed.next_attempt_at) - Date.parse(failed.last_attempt_at)).toBeGreaterThanOrEqual(
      seconds * 1000,
    );
    await makeDue(hook);
  }
  expect(await newest(hook, (delivery) => delivery.status === 'delivered')).toMatchObject({
    attempts: 3,
    error: null,
    next_attempt_at: null,
  });

  await ok(user.api('POST', `${hook.path}/deliveries/${id}/resend`));
  await waitFor(() => hook.received.length === 4);
  expect(hook.received).toMatchObject(Array(4).fill({ id: message_id, type: 'webhook.test', path: '/hook' }));
});

test('a delivery fails for good after its last attempt, and a 410 disables the endpoint', async () => {
  const user = await newUser();
  const hook = await listen(user, {
    answer: (response, nth) => response.writeHead(nth < 3 ? 503 : 410).end(),
  });
  await createKey(user);
  await newest(hook, (delivery) => delivery.error);
  await database.sql(
    'update eco_webhook_deliveries set attempts = 9, next_attempt_at = now() where endpoint_id = $1',
    [hook.id],
  );
  expect(await newest(hook, (delivery) => delivery.status === 'failed')).toMatchObject({ attempts: 10 });

  await createKey(user);
  await newest(hook, (delivery) => delivery.response_status === 410);
  await createKey(user);
  expect([(await ok(user.api('GET', hook.path))).enabled, (await hook.deliveries()).length]).toEqual([
    false,
    2,
  ]);
  expect(await updatesBy(user)).toMatchObject([
    { webhook: hook.id, reason: 'gone', changed: { enabled: { from: true, to: false } } },
  ]);
});

test.each([
  [429, 'seconds', () => '600', 600],
  [503, 'a date', () => new Date(Date.now() + 900_000).toUTCString(), 900],
  [429, 'a day', () => '86400', 3600],
])(
  'a %i with Retry-After of %s rests that endpoint alone, on every instance',
  async (status, _, header, seconds) => {
    const user = await newUser();
    let held;
    const busy = await listen(user, {
      answer: (response, nth) => (nth === 1 ? (held = response) : response.end()),
    });
    const other = await listen(user);
    await createKey(user);
    await waitFor(() => held, 'the delivery');
    await createKey(user);
    held.writeHead(status, { 'Retry-After': header() }).end();
    const refused = await waitFor(async () => (await busy.deliveries()).find(({ error }) => error));
    await createKey(user);
    await makeDue(busy);
    await dueWorkOfAnotherInstance();
    await waitFor(() => other.received.length === 3);
    expect(busy.received).toHaveLength(1);

    const until = await restOf(user, busy);
    expect((Date.parse(until) - Date.parse(refused.last_attempt_at)) / 1000).toBeCloseTo(seconds, -1.5);
    expect((await busy.deliveries()).map((delivery) => delivery.next_attempt_at)).toEqual([
      until,
      until,
      until,
    ]);
    await backDate(busy, 'resting_until', '1 hour');
    await waitFor(() => busy.received.length === 4);
    expect(await restOf(user, busy)).toBeNull();
  },
);

test('a rest belongs to the URL that asked for it', async () => {
  const user = await newUser();
  const held = [];
  const hook = await listen(user, { answer: (response) => held.push(response) });
  const refuse = async (nth) => {
    held[nth].writeHead(429, { 'Retry-After': '600' }).end();
    await newest(hook, (delivery) => delivery.error);
  };
  await createKey(user);
  await waitFor(() => held[0]);
  await ok(user.api('PATCH', hook.path, { url: `${hook.url}/second` }));
  await refuse(0);
  expect(await restOf(user, hook)).toBeNull();

  await createKey(user);
  await waitFor(() => held[1]);
  await refuse(1);
  const patch = async (fields) => (await ok(user.api('PATCH', hook.path, fields))).resting_until;
  expect(await patch({ url: `${hook.url}/second`, description: 'The same' })).not.toBeNull();
  expect([await patch({ url: `${hook.url}/third` }), await restOf(user, hook)]).toEqual([null, null]);
  await ok(user.api('DELETE', hook.path));
});

test('a secret is rotated in place: what is pending stays, and both secrets sign for 24 hours', async () => {
  const user = await newUser();
  const hook = await listen(user, {
    answer: (response, nth) => response.writeHead(nth === 1 ? 500 : 200).end(),
  });
  await createKey(user);
  await newest(hook, (delivery) => delivery.error);
  const rotated = await rotateSecret(user, hook);
  const secrets = [hook.secret, rotated.secret];
  expect((Date.parse(rotated.old_secret_expires_at) - Date.now()) / 3_600_000).toBeCloseTo(24, 1);
  await makeDue(hook);
  await newest(hook, (delivery) => delivery.status === 'delivered');

  await backDate(hook, 'old_secret_expires_at', '23 hours 55 minutes');
  expect(await signersOfNext(user, hook, secrets)).toEqual([[true, true], 2]);
  const stored = () => database.sql('select * from eco_webhook_endpoints where id = $1', [hook.id]);
  const updates = await updatesBy(user);
  expect(updates).toMatchObject([{ webhook: hook.id, secret: 'rotated' }]);
  const readable = JSON.stringify([updates, await stored(), await ok(user.api('GET', hook.path))]);
  for (const secret of secrets) expect(readable).not.toContain(secret.slice(6));

  await backDate(hook, 'old_secret_expires_at', '5 minutes');
  hook.secret = rotated.secret;
  expect(await signersOfNext(user, hook, secrets)).toEqual([[false, true], 1]);
  expect((await ok(user.api('GET', hook.path))).old_secret_expires_at).toBeNull();
  await database.sql("update eco_private.hourly_work set due_at = now() where name = 'old secrets'");
  await dueWorkOfAnotherInstance();
  expect(await stored()).toMatchObject([{ encrypted_old_secret: null }]);

  secrets.push(
    (hook.secret = (await rotateSecret(user, hook)).secret),
    (await rotateSecret(user, hook)).secret,
  );
  expect(await signersOfNext(user, hook, secrets)).toEqual([[false, false, true, true], 2]);
});

test('a secret is rotated by nobody who could not change the endpoint', async () => {
  const user = await newUser();
  const hook = await listen(user);
  const asKey = async (fields) =>
    jsonClient({ 'X-API-Key': (await createKey(user, fields)).key }, instance.url);
  const callers = [
    (await newUser()).api,
    await asKey({ scopes: ['keys.read'] }),
    await asKey({ scopes: ['keys.write'] }),
    await asKey({ scopes: ['keys.read', 'keys.write'], test_mode: true }),
    await asKey({ scopes: ['keys.read', 'keys.write'] }),
  ];
  const answers = await Promise.all(callers.map((api) => api('POST', `${hook.path}/rotate-secret`)));
  expect(answers.map(({ status }) => status)).toEqual([404, 403, 403, 403, 200]);
  await ok(user.api('DELETE', hook.path));
});

test('a 410 from the URL that an endpoint has just left does not disable it', async () => {
  const user = await newUser();
  let held;
  const hook = await listen(user, { answer: (response) => (held = response) });
  await createKey(user);
  await waitFor(() => held, 'the delivery');
  await ok(user.api('PATCH', hook.path, { url: `${hook.url}/moved` }));
  held.writeHead(410).end();
  await newest(hook, (delivery) => delivery.response_status === 410);
  expect((await ok(user.api('GET', hook.path))).enabled).toBe(true);
});

test("an edit is audited with what each field was and became, but never with a URL's path", async () => {
  const user = await newUser();
  const hook = await listen(user);
  const { origin } = new URL(hook.url);
  const patch = {
    url: `${origin}/credential`,
    description: 'Billing',
    events: ['key.leaked'],
    enabled: false,
  };
  await ok(user.api('PATCH', hook.path, patch));
  expect(await ok(user.api('PATCH', hook.path, patch))).toMatchObject(patch);
  expect(await updatesBy(user)).toEqual([
    {
      webhook: hook.id,
      origin,
      events: ['key.leaked'],
      enabled: false,
      changed: {
        url: { from: origin, to: origin },
        description: { from: '', to: 'Billing' },
        events: { from: [], to: ['key.leaked'] },
        enabled: { from: true, to: false },
      },
    },
  ]);
});

test('a URL that is too long once encoded is refused, as it could never be saved again', async () => {
  const user = await newUser();
  const url = `http://127.0.0.1/${'é'.repeat(400)}`;
  const { status, body } = await user.api('POST', '/api/webhooks', { url, enabled: false });
  expect([status, body.error]).toEqual([400, 'url must be at most 2000 characters once percent-encoded']);
});

test('a receiver that never answers delays no other', async () => {
  const user = await newUser();
  const [slow, quick] = [await listen(user, { answer: () => undefined }), await listen(user)];
  await createKey(user);
  await waitFor(() => slow.received.length === 1);
  await inParallel(5, () => createKey(user));
  await waitFor(() => quick.received.length === 6);
  expect(slow.received).toHaveLength(1);
  await ok(user.api('DELETE', slow.path));
});

test('a delivery that was under way at a kill -9 is sent again', async () => {
  const user = await newUser();
  const hook = await listen(user, {
    answer: (response, nth) => (nth === 1 ? instance.kill() : response.end()),
  });
  onTestFinished(() => restart());
  await createKey(user);
  await instance.exited;
  // The lease outlasts an attempt, so that no other instance sends what is still under way.
  expect(
    await database.sql(
      'select extract(epoch from next_attempt_at - last_attempt_at)::int as lease from eco_webhook_deliveries where endpoint_id = $1',
      [hook.id],
    ),
  ).toEqual([{ lease: 20 }]);
  await makeDue(hook);
  const worker = launchCli(['worker'], env);
  onTestFinished(worker.stop);
  await waitFor(() => hook.received.length === 2);
  expect(hook.received[1]).toEqual(hook.received[0]);
});

test('signing secrets, old ones too, survive the replacement of API_KEY_ENCRYPTION_KEY', async () => {
  const user = await newUser();
  const hook = await listen(user);
  const secrets = [hook.secret, (await rotateSecret(user, hook)).secret];
  const newer = randomBytes(32).toString('base64');
  await instance.stop();
  expect(
    (await runCli(['reseal'], { ...env, API_KEY_ENCRYPTION_KEY: `${newer},${env.API_KEY_ENCRYPTION_KEY}` }))
      .code,
  ).toBe(0);
  env.API_KEY_ENCRYPTION_KEY = newer;
  await restart();
  expect(await signersOfNext(user, hook, secrets)).toEqual([[true, true], 2]);
});

test('unless the operator allows it, loopback is refused when an endpoint is saved and when it is called', async () => {
  const user = await newUser();
  const hook = await listen(user);
  await instance.stop();
  await restart({ ...env, WEBHOOK_ALLOW_PRIVATE: undefined });
  const { port } = new URL(hook.url);
  for (const url of [
    hook.url,
    `http://localhost:${port}`,
    `http://2130706433:${port}`,
    `http://[::ffff:127.0.0.1]:${port}`,
    'file:///hook',
    'hook',
  ]) {
    expect((await user.api('PATCH', hook.path, { url })).status, url).toBe(400);
  }
  await ok(user.api('POST', `${hook.path}/test`));
  expect((await newest(hook, (delivery) => delivery.error)).error).toContain('WEBHOOK_ALLOW_PRIVATE');
  expect(hook.received).toEqual([]);
});

test('a name is judged by the address that it resolves to', async () => {
  const { lookUpAllowed } = await import('../../lib/manage/webhooks/targets');
  const error = await new Promise((resolve) => lookUpAllowed([])('localhost', { all: true }, resolve));
  expect(error.message).toContain('WEBHOOK_ALLOW_PRIVATE');
});
