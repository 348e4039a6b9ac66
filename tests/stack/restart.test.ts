import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../cli/system/ports';
import { findProcess, waitForExit } from '../../cli/system/processes';
import { launch, runCli, signUp, startInstance, startProduct, supabaseClient, waitFor } from '../support';
import { dataFolder } from '../support/templates';
import { createKey, descendantsOf, expectOneLineFailure, ping } from './helpers';

let dataDir, product, user, key;

async function startAgain(env = {}) {
  product = await startProduct({ dataDir, env, detached: true });
}

beforeAll(async () => {
  dataDir = dataFolder();
  await startAgain();
  user = await signUp(product);
  key = await createKey(user);
});
afterAll(() => product.stop());

test('a restart keeps users, keys and settings, and neither builds nor exposes a hash', async () => {
  const { env } = product;
  const second = await startInstance(env);
  onTestFinished(async () => void (await second.stop()));
  expect(await ping(second.url, key)).toBe(200);

  await product.stop();
  await startAgain();

  expect(product.env).toEqual(env);
  expect(product.output()).not.toContain('Building');
  expect(await ping(product.url, key)).toBe(200);
  await expect.poll(() => ping(second.url, key), { timeout: 20_000 }).toBe(200);
  const supabase = supabaseClient(product.env);
  expect((await supabase.auth.signInWithPassword(user)).error).toBeNull();
  expect((await supabase.from('eco_api_keys').select('name')).data).toEqual([{ name: 'CI' }]);
  expect((await supabase.from('eco_api_keys').select('key_hash')).error?.code).toBe('42501');
});

test('Ctrl-C leaves no process, and other commands then say that the stack is stopped', async () => {
  const processes = descendantsOf(product.pid);
  expect(processes).toContain(product.postgresPid());

  process.kill(-product.pid, 'SIGINT');

  expect((await product.exited).code).toBe(0);
  await expect.poll(() => processes.filter(findProcess), { timeout: 10_000 }).toEqual([]);
  expectOneLineFailure(await runCli(['migrate'], { NEXUS_DATA_DIR: dataDir }), 'is not running');
  await startAgain();
});

test('a start after kill -9 replaces the orphaned Postgres and keeps the data', async () => {
  const orphan = product.postgresPid();
  product.kill('SIGKILL');
  await product.exited;
  expect(findProcess(orphan)).toBeDefined();

  await startAgain();

  expect(findProcess(orphan)).toBeUndefined();
  expect(await ping(product.url, key)).toBe(200);
});

test('stale pids that now belong to another process neither block a start nor get it killed', async () => {
  const bystander = launch('sleep', ['120']);
  onTestFinished(async () => void (await bystander.stop()));
  const [postgres, children] = [product.postgresPid(), descendantsOf(product.pid)];
  product.kill('SIGKILL');
  process.kill(postgres, 'SIGKILL');
  for (const pid of [product.pid, ...children]) await waitForExit(pid, 20_000);
  const pidFile = path.join(dataDir, 'postgres', 'postmaster.pid');
  writeFileSync(pidFile, readFileSync(pidFile, 'utf8').replace(/^\d+/, `${bystander.pid}`));
  writeFileSync(path.join(dataDir, 'lock', `${bystander.pid}-earlier`), '');

  await startAgain();

  expect(await ping(product.url, key)).toBe(200);
  expect(findProcess(bystander.pid)).toBeDefined();
});

test.each(['SIGINT', 'SIGKILL'])(
  'when Postgres gets %s, the server answers 503 until it has restarted it',
  async (signal) => {
    const pid = product.postgresPid();
    const processes = [pid, ...descendantsOf(pid)];
    process.kill(pid, signal);
    await waitFor(() => !processes.some(findProcess));

    expect(await ping(product.url, key)).toBe(503);
    await expect.poll(() => ping(product.url, key), { timeout: 60_000, interval: 200 }).toBe(200);
    expect((await supabaseClient(product.env).auth.signInWithPassword(user)).error).toBeNull();
  },
);

test('a previous port that is now taken is replaced by a free one', async () => {
  await product.stop();
  const { port } = new URL(product.env.DATABASE_URL);
  const squatter = createServer((socket) => socket.destroy());
  await listen(squatter, Number(port));
  onTestFinished(() => void squatter.close());

  await startAgain();

  expect(new URL(product.env.DATABASE_URL).port).not.toBe(port);
  expect(await ping(product.url, key)).toBe(200);
});

test('an encryption key from the environment overrides the stored one without replacing it', async () => {
  const stored = product.env.API_KEY_ENCRYPTION_KEY;
  const own = Buffer.alloc(32, 7).toString('base64');
  await product.stop();
  const refused = await runCli(['start'], {
    NEXUS_DATA_DIR: dataDir,
    PORT: '0',
    API_KEY_ENCRYPTION_KEY: own,
  });
  expectOneLineFailure(refused, 'API_KEY_ENCRYPTION_KEY');
  await startAgain({ API_KEY_ENCRYPTION_KEY: `${own},${stored}` });
  expect(product.env.API_KEY_ENCRYPTION_KEY).toBe(`${own},${stored}`);
  expect(await ping(product.url, key)).toBe(200);

  await product.stop();
  await startAgain();
  expect(product.env.API_KEY_ENCRYPTION_KEY).toBe(stored);
  expect(await ping(product.url, key)).toBe(200);
});

test('a database whose secrets file is lost is not given new secrets', async () => {
  await product.stop();
  const state = path.join(dataDir, 'state.json');
  renameSync(state, `${state}.away`);
  const result = await runCli(['start'], { NEXUS_DATA_DIR: dataDir, PORT: '0' });
  renameSync(`${state}.away`, state);
  expectOneLineFailure(result, state);
});
