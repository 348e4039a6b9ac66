import { once } from 'node:events';
import { createServer } from 'node:tls';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { withClient } from '../../lib/platform/db/client';
import { assertRedisCounts } from '../../lib/verdict/limits/redis-check';
import {
  createKey,
  jsonClient,
  runCli,
  shared,
  signUp,
  startInstance,
  startRedis,
  verdictOf,
  waitFor,
} from '../support';
import { makeCertificates } from '../support/certificates';
import { startPooler } from '../support/pooler';

const PASSWORD = 'pa#ss/w?rd';
const tls = makeCertificates();
const { ca } = tls;

let pooler, single, node, nodeClient, vercel;
const withPassword = (url, password = PASSWORD) => url.replace('//', `//:${encodeURIComponent(password)}@`);

beforeAll(async () => {
  const args = ['--requirepass', PASSWORD];
  const cluster = [
    '--cluster-enabled',
    'yes',
    '--cluster-port',
    `${await freePort()}`,
    '--cluster-announce-ip',
    '127.0.0.1',
  ];
  [pooler, single, node] = await Promise.all([
    startPooler(shared.env.DATABASE_URL, [
      'client_tls_sslmode = require',
      `client_tls_cert_file = ${tls.certFile}`,
      `client_tls_key_file = ${tls.keyFile}`,
    ]),
    startRedis({ tls, args }),
    startRedis({ tls, args: [...args, ...cluster] }),
  ]);
  const POSTGRES_URL = `${pooler.url.replace('127.0.0.1', 'localhost')}?sslmode=require&supa=base-pooler.x`;
  vercel = { ...shared.env, DATABASE_URL: undefined, POSTGRES_URL };
  nodeClient = new Redis(withPassword(node.url), { tls: { ca } });
  await nodeClient.call('cluster', 'addslotsrange', 0, 16_383);
  await waitFor(async () => (await nodeClient.call('cluster', 'info')).includes('cluster_state:ok'));
});
afterAll(
  () => (nodeClient?.disconnect(), Promise.all([pooler, single, node].map((server) => server?.stop()))),
);

async function doctor(env) {
  const { stdout, stderr } = await runCli(['doctor', '--json'], env);
  expect(stderr).not.toContain('Warning');
  return Object.fromEntries(
    JSON.parse(stdout).checks.map(({ name, status, detail }) => [name, `${status}: ${detail}`]),
  );
}

test("Vercel's settings and private roots serve keys over TLS, with a Redis Cluster certified by name", async () => {
  const oneLine = ca.replaceAll('\n', '\\n');
  const env = {
    ...vercel,
    DATABASE_CA: oneLine,
    REDIS_URL: withPassword(node.url),
    REDIS_CLUSTER: 'true',
    REDIS_CA: oneLine,
  };
  const [instance, user, findings] = await Promise.all([startInstance(env), signUp(), doctor(env)]);
  onTestFinished(instance.stop);
  expect(Object.values(findings).filter((finding) => !finding.startsWith('ok'))).toEqual([]);
  const key = await createKey({ api: jsonClient({ Authorization: `Bearer ${user.token}` }, instance.url) });
  expect(await verdictOf(key, instance.url)).toBe('VALID');
  expect(await nodeClient.exists(`nexus:rate:{${key.owner.id}}:${key.id}`)).toBe(1);
});

test('without the right roots, doctor and other commands name the certificate and the setting', async () => {
  const [findings, list] = await Promise.all([
    doctor({ ...vercel, REDIS_URL: withPassword(single.url) }),
    runCli(['keys', 'list'], { ...vercel, DATABASE_CA: makeCertificates().ca }),
  ]);
  expect(findings.Database).toMatch(/^failed: .*TLS certificate.*Set DATABASE_CA[^.]*\.$/);
  expect(findings.Redis).toMatch(/^failed: .*TLS certificate.*Set REDIS_CA/);
  expect(list.stderr).toMatch(/^.*TLS certificate.*Set DATABASE_CA.*\n$/);
});

test('each failure to reach Postgres gets its own remedy', async () => {
  const plain = (change) => Object.assign(new URL(shared.env.DATABASE_URL), change).href;
  for (const [url, remedy] of [
    [plain({ port: await freePort() }), 'Nothing listens there'],
    [plain({ password: 'wrong' }), 'Correct the user and password'],
    [plain({ pathname: '/absent' }), 'Correct the database name'],
    [plain({ search: 'sslmode=require' }), 'The server has no TLS'],
    [plain({ search: `sslrootcert=${tls.caFile}.absent` }), 'file that is not there'],
    [pooler.url, 'The server requires TLS'],
    [`${pooler.url}?sslrootcert=${tls.caFile}`, 'certificate is for another name'],
  ]) {
    await expect(withClient(url, (client) => client.query('select'))).rejects.toThrow(remedy);
  }
});

test('one Redis counts over TLS, and each failure to reach it or a cluster gets its own remedy', async () => {
  const [url, nodeUrl] = [withPassword(single.url), withPassword(node.url)];
  await assertRedisCounts({ url, ca });
  const cases = [
    [{ url: nodeUrl, cluster: true, ca: undefined }, 'Set REDIS_CA'],
    [{ url: url.replace('localhost', '127.0.0.1') }, 'certificate is for another name'],
    [{ url: single.url }, 'Correct the user and password'],
    [{ url: withPassword(node.url, 'wrong'), cluster: true }, 'Correct the user and password'],
    [{ url: url.replace('rediss', 'redis') }, 'needs TLS, use rediss://'],
    [{ url: shared.redisUrl.replace('redis', 'rediss') }, 'has no TLS, use redis://'],
    [{ url: `redis://127.0.0.1:${await freePort()}` }, 'Nothing listens there'],
    [{ url: nodeUrl }, 'REDIS_CLUSTER=true'],
    [{ url, cluster: true }, 'REDIS_CLUSTER=false'],
  ];
  await Promise.all(
    cases.map(([address, remedy]) => expect(assertRedisCounts({ ca, ...address })).rejects.toThrow(remedy)),
  );
});

test('Redis is asked for by name in the TLS handshake, as a shared front needs', async () => {
  const names = new Set();
  const server = createServer({ SNICallback: (name, done) => (names.add(name), done(new Error('Seen'))) });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  await expect(assertRedisCounts({ url: `rediss://localhost:${server.address().port}` })).rejects.toThrow();
  expect(names).toEqual(new Set(['localhost']));
});
