import { createHash, generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { closeInstance } from '../../lib/manage/background/lifecycle';
import { scannerKey } from '../../lib/verdict/credentials/scanner-keys';
import { Instance } from '../../lib/platform/instance/instance';
import { revokeLeaked } from '../../lib/manage/keys/leaks';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  shared,
  signUp,
  sql,
  startInstance,
  statusesOf,
  verdictOf,
  waitFor,
} from '../support';
import { importing } from '../support/importing';
import { listen } from '../support/receiver';
import { startRelay } from '../support/relay';

const newSigner = () => ({ id: randomUUID(), ...generateKeyPairSync('ec', { namedCurve: 'P-256' }) });

/** Stands in for GitHub's list of keys. */
async function startKeyServer() {
  const state = { signers: [newSigner()], fetches: 0, status: 200, answers: [], token: undefined };
  const server = createServer(({ headers }, response) => {
    state.fetches++;
    const public_keys = state.signers.map(({ id, publicKey }) => ({
      key_identifier: id,
      key: publicKey.export({ type: 'spki', format: 'pem' }),
      is_current: true,
    }));
    const body = JSON.stringify({ public_keys });
    const etag = `W/"${sha256(body)}"`;
    let status = state.status;
    if (headers.authorization) status = headers.authorization === `Bearer ${state.token}` ? 200 : 401;
    if (status === 200 && headers['if-none-match'] === etag) status = 304;
    state.answers.push(status);
    response.writeHead(status, { etag }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(state, {
    url: `http://127.0.0.1:${server.address().port}/${randomUUID()}`,
    stop: () => server.close().closeAllConnections(),
  });
}

let github, instance;
beforeAll(async () => {
  github = await startKeyServer();
  instance = await startInstance({
    SECRET_SCANNING_KEYS_URL: github.url,
    WEBHOOK_ALLOW_PRIVATE: '127.0.0.1',
  });
});
afterAll(() => instance.stop().then(github.stop));

/** An instance in this process that has just started. */
function coldInstance(options) {
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = shared.env;
  const cold = new Instance({ databaseUrl, apiKeyEncryptionKey, ...options });
  onTestFinished(() => closeInstance(cold));
  return cold;
}

async function ownKeyServer() {
  const server = await startKeyServer();
  onTestFinished(server.stop);
  return server;
}

const ageList = ({ url }) =>
  sql(`update eco_private.scanner_keys set fetched_at = fetched_at - interval '61 minutes' where url = $1`, [
    url,
  ]);

async function report(
  tokens,
  { signer = github.signers[0], tamper = (text) => text, url = instance.url } = {},
) {
  // Spaced as JSON.stringify would not, so that only the raw body verifies.
  const body = typeof tokens === 'string' ? tokens : JSON.stringify(tokens, null, 1);
  const headers = {
    'Github-Public-Key-Identifier': signer.id,
    'Github-Public-Key-Signature': sign('sha256', Buffer.from(body), signer.privateKey).toString('base64'),
  };
  const response = await fetch(`${url}/api/keys/secret-scanning`, {
    method: 'POST',
    headers,
    body: tamper(body),
  });
  return { status: response.status, body: await response.json() };
}

const URL_FOUND = `https://github.com/o/r/blob/${'12ab'.repeat(10)}/.env`;
const found = (token, fields = {}) => ({
  token,
  type: 'acme_key',
  url: URL_FOUND,
  source: 'content',
  ...fields,
});
const sha256 = (text) => createHash('sha256').update(text).digest('hex');

test('200: of 10,000 tokens the real ones are revoked, audited with their place and announced, once', async () => {
  const user = await signUp({ url: instance.url });
  const [key, revoked, safe] = await inParallel(3, () => createKey(user));
  await ok(user.api('POST', '/api/keys/revoke', { key_id: revoked.id }));
  const hook = await listen(user, { events: ['key.leaked'] });
  const tokens = [
    found(revoked.key, { url: `https://example.com/?k=${revoked.key}\0`, source: null }),
    ...Array.from({ length: 9997 }, (_, nth) => found(`${safe.id}.${String(nth).padStart(22, '0')}`)),
    found(key.key),
    found(key.key, { url: '' }),
  ];
  expect(await ok(report(tokens))).toEqual(
    tokens.map(({ token }) => ({
      token_hash: sha256(token),
      token_type: 'acme_key',
      label: token.startsWith(safe.id) ? 'false_positive' : 'true_positive',
    })),
  );
  expect([await verdictOf(key), await verdictOf(safe)]).toEqual(['KEY_REVOKED', 'VALID']);

  expect(await ok(report([found(key.key)]))).toMatchObject([{ label: 'true_positive' }]);
  const events = async ({ id }) =>
    (await ok(user.api('GET', `/api/audit-logs?key_id=${id}&kind=changes`))).events;
  const where = { url: URL_FOUND, source: 'content' };
  expect(await events(key)).toMatchObject([
    { action: 'API_KEY_LEAKED', changes: where },
    { action: 'API_KEY_REVOKED' },
    { action: 'API_KEY_CREATED' },
  ]);
  expect((await events(revoked)).map(({ changes }) => changes.url)).toEqual([
    'https://example.com/?k=[redacted] ',
    undefined,
    undefined,
  ]);
  const sent = await sql(
    `select payload from eco_webhook_deliveries where endpoint_id = $1 and payload #>> '{data,key_id}' = $2`,
    [hook.id, key.id],
  );
  expect(sent).toMatchObject([{ payload: { type: 'key.leaked', data: { changes: where } } }]);
});

test('401: a changed body, another signer, an unknown identifier or no signature revokes nothing, and fetches once at most', async () => {
  const key = await createKey(await signUp());
  const tokens = [found(key.key)];
  await ok(report([]));
  const before = github.fetches;
  const refusals = [
    report(tokens, { tamper: (text) => `${text} ` }),
    report(tokens, { signer: { ...newSigner(), id: github.signers[0].id } }),
    ...Array.from({ length: 10 }, () => report(tokens, { signer: newSigner() })),
    jsonClient({}, instance.url)('POST', '/api/keys/secret-scanning', tokens),
  ];
  expect(await statusesOf(Promise.all(refusals))).toEqual({ 401: 13 });
  expect(await verdictOf(key)).toBe('VALID');
  expect(github.fetches - before).toBeLessThanOrEqual(1);
});

test('400 for a signed body that is no report, and 404 without the setting', async () => {
  const key = await createKey(await signUp());
  for (const body of ['{', {}, [found(key.key), { token: 1 }], Array(10_001).fill(found(key.key))])
    expect((await report(body)).status).toBe(400);
  expect((await jsonClient()('POST', '/api/keys/secret-scanning', [])).status).toBe(404);
  expect(await verdictOf(key)).toBe('VALID');
});

test('a new key is fetched after a minute, a withdrawn one goes within the hour, and an outage is 503', async () => {
  const server = await ownKeyServer();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const own = coldInstance();
  const knows = async ({ id }) => (await scannerKey(own, server.url, id)) !== undefined;
  const wait = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
  const [first, second] = [server.signers[0], newSigner()];
  expect([await inParallel(3, () => knows(first)), server.fetches]).toEqual([[true, true, true], 1]);
  server.signers = [first, second];
  wait(59);
  expect(await knows(second)).toBe(false);
  wait(1);
  expect([await knows(second), server.fetches]).toEqual([true, 2]);

  Object.assign(server, { signers: [second], status: 500 });
  wait(60);
  await ageList(server);
  expect(await knows(second)).toBe(true);
  await expect(knows(newSigner())).rejects.toMatchObject({ status: 503 });
  server.status = 200;
  wait(60);
  expect([await knows(first), server.fetches]).toEqual([false, 4]);
});

test('200: the first report that an instance gets revokes, though GitHub refuses it the list', async () => {
  const server = await ownKeyServer();
  const key = await createKey(await signUp());
  const cold = await startInstance({ SECRET_SCANNING_KEYS_URL: server.url });
  onTestFinished(cold.stop);
  // Background work fetches the list ahead of any report.
  await waitFor(
    async () => (await sql('select from eco_private.scanner_keys where url = $1', [server.url]))[0],
  );
  await ageList(server);
  server.status = 403;
  await ok(report([found(key.key)], { signer: server.signers[0], url: cold.url }));
  expect([await verdictOf(key), server.answers]).toEqual(['KEY_REVOKED', [200, 403]]);
});

test('instances share the last good list, and refresh it with its ETag', async () => {
  const server = await ownKeyServer();
  const [signer] = server.signers;
  const coldKnows = async () => (await scannerKey(coldInstance(), server.url, signer.id)) !== undefined;
  expect(await coldKnows()).toBe(true);
  server.status = 429;
  expect([await coldKnows(), server.answers]).toEqual([true, [200]]);

  await ageList(server);
  expect(await coldKnows()).toBe(true);
  Object.assign(server, { status: 200, signers: [] });
  expect(await coldKnows()).toBe(true);
  server.signers = [signer];
  expect([await coldKnows(), await coldKnows(), server.answers]).toEqual([true, true, [200, 429, 200, 304]]);
});

test('a token gets the list past a rate limit, and one that has expired is done without', async () => {
  const server = Object.assign(await ownKeyServer(), { status: 403, token: 'a-token-for-github' });
  const ask = () =>
    scannerKey(
      coldInstance({ secretScanningKeysToken: 'a-token-for-github' }),
      server.url,
      server.signers[0].id,
    );
  expect(await ask()).toBeDefined();
  Object.assign(server, { status: 200, token: 'another', signers: [newSigner()] });
  expect([Boolean(await ask()), server.answers]).toEqual([true, [200, 401, 200]]);
});

test('thousands of tokens, real or not, take a few round trips to Postgres', async () => {
  const user = await signUp();
  const owner = (await createKey(user)).owner.id;
  const real = Array.from({ length: 2600 }, () => `old_${randomUUID()}`);
  await importing(real.map((key, nth) => ({ owner, name: `Key ${nth}`, key, scopes: [] })));
  const relay = await startRelay(shared.env.DATABASE_URL);
  onTestFinished(relay.stop);
  const texts = [...real, ...Array.from({ length: 7400 }, () => `old_${randomUUID()}`)];
  const sightings = texts.map((text) => ({ text, where: {} }));
  const labels = await revokeLeaked(coldInstance({ databaseUrl: relay.url }), sightings, null);

  expect(labels).toEqual(texts.map((_, nth) => nth < real.length));
  expect(
    await sql(`select count(*)::int from eco_api_keys where eco_id = $1 and status = 'revoked'`, [owner]),
  ).toEqual([{ count: real.length }]);
  // Each trip ends in a Sync, or is a simple query.
  const trips = relay.sent.filter((bytes) => bytes.endsWith('S\0\0\0\x04') || bytes.startsWith('Q\0'));
  expect(trips.length).toBeGreaterThan(2);
  expect(trips.length).toBeLessThanOrEqual(12);
});
