import { once } from 'node:events';
import { statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import {
  launchCli,
  READY,
  runCli,
  shared,
  signUp,
  sql,
  startInstance,
  supabaseClient,
  tempDir,
  waitFor,
} from '../support';
import { expectOneLineFailure, ping, productForTest } from './helpers';

test('a second start on the same data directory says so, and leaves the first running', async () => {
  const result = await runCli(['start'], { NEXUS_DATA_DIR: shared.dataDir, PORT: new URL(shared.url).port });
  expectOneLineFailure(result, `already running on ${shared.dataDir}`);
  expect((await fetch(`${shared.url}/api/health/ready`)).status).toBe(200);
});

test('of two starts at the same moment on one data directory, exactly one runs', async () => {
  const env = { NEXUS_DATA_DIR: tempDir(), PORT: '0' };
  const starts = [launchCli(['start'], env), launchCli(['start'], env)];
  onTestFinished(async () => void (await Promise.all(starts.map((start) => start.stop()))));
  const outcomes = await Promise.all(starts.map((start) => start.waitForOutput(/ready at|already running/)));
  expect(outcomes.map(([text]) => text).sort()).toEqual(['already running', 'ready at']);
});

test.each([
  ['RATE_LIMIT_PER_MINUTE', () => ({ RATE_LIMIT_PER_MINUTE: 'lots' })],
  ['API_KEY_ENCRYPTION_KEY', () => ({ API_KEY_ENCRYPTION_KEY: 'short' })],
  ['NEXUS_CONFIRM_EMAIL', () => ({ NEXUS_CONFIRM_EMAIL: 'maybe' })],
  ['DATABASE_URL', () => ({ ...shared.env, DATABASE_URL: undefined })],
  ['SUPABASE_URL', () => ({ ...shared.env, SUPABASE_URL: undefined })],
  ['API_KEY_ENCRYPTION_KEY', () => ({ ...shared.env, API_KEY_ENCRYPTION_KEY: '' })],
  ['PORT', () => ({ ...shared.env, PORT: new URL(shared.url).port })],
])('a missing or wrong %s stops the start with a line that names it', async (name, env) => {
  expectOneLineFailure(await runCli(['start'], { PORT: '0', ...env() }), `error: ${name} `);
});

test('the environment wins over .env.local, and that over .env', async () => {
  const cwd = tempDir();
  const lines = Object.entries(shared.env).map(([name, value]) => `export ${name} = "${value}"\r\n`);
  writeFileSync(path.join(cwd, '.env'), `\ufeff${lines.join('')}PORT=wrong\r\nAPI_KEY_MODE=wrong`, 'utf16le');
  writeFileSync(path.join(cwd, '.env.local'), 'PORT=wrong\nAPI_KEY_MODE=any');
  const cli = launchCli(['start'], { PORT: '0' }, { cwd });
  onTestFinished(async () => void (await cli.stop()));
  const [, url] = await cli.waitForOutput(READY);
  expect((await fetch(`${url}/api/health/ready`)).status).toBe(200);
  expect(cli.output()).not.toContain('Starting Postgres');
});

test('an unreachable Postgres and Redis do not stop the start', async () => {
  const port = await freePort();
  const instance = await startInstance({
    ...shared.env,
    DATABASE_URL: `postgresql://postgres:none@127.0.0.1:${port}/postgres`,
    REDIS_URL: `redis://127.0.0.1:${port}`,
  });
  onTestFinished(async () => void (await instance.stop()));
  expect((await fetch(`${instance.url}/api/health`)).status).toBe(200);
  expect(await ping(instance.url, `eco_api_${'a'.repeat(22)}.${'b'.repeat(22)}`)).toBe(503);
});

test('the embedded Postgres is durable, local and behind a password that only its owner can read', async () => {
  const [settings] =
    await sql(`select current_setting('fsync') as fsync, current_setting('listen_addresses') as addresses,
    current_setting('is_superuser') as superuser`);
  expect(settings).toEqual({ fsync: 'on', addresses: '127.0.0.1', superuser: 'off' });
  const guess = Object.assign(new URL(shared.env.DATABASE_URL), { password: 'postgres' }).href;
  await expect(sql('select 1', [], guess)).rejects.toThrow('password authentication failed');
  for (const file of ['env', 'state.json'])
    expect(statSync(path.join(shared.dataDir, file)).mode & 0o777).toBe(0o600);
});

test.each(['/login', '/icon.svg', '/nowhere', '/api/health', '/api/secure/ping'])(
  '%s has exactly one request id',
  async (route) => {
    const response = await fetch(shared.url + route);
    expect(response.headers.get('x-request-id')).toMatch(/^[\w-]+$/);
    expect(response.headers.has('x-powered-by')).toBe(false);
  },
);

test('SIGTERM refuses new connections but answers the request in flight', async () => {
  const [instance, user] = await Promise.all([startInstance(), signUp()]);
  onTestFinished(async () => void (await instance.stop()));
  const inFlight = request(`${instance.url}/api/keys/generate`, {
    method: 'POST',
    headers: {
      Authorization: `Bearer ${user.token}`,
      'Content-Type': 'application/json',
      Expect: '100-continue',
    },
  });
  await once(inFlight, 'continue');

  instance.kill('SIGTERM');
  await waitFor(() =>
    fetch(`${instance.url}/api/health`).then(
      () => false,
      () => true,
    ),
  );
  const [response] = await once(inFlight.end(JSON.stringify({ name: 'Late', scopes: ['read'] })), 'response');

  expect(await json(response)).toMatchObject({ name: 'Late' });
  expect((await instance.exited).code).toBe(0);
});

test('with confirmation on, the printed links confirm and reset, and lead back to the app', async () => {
  const product = await productForTest({ env: { NEXUS_CONFIRM_EMAIL: '1' } });
  const { auth } = supabaseClient(product.env);
  const account = { email: 'new@example.com', password: 'a long password' };
  async function follow(type) {
    const [link] = await product.waitForOutput(new RegExp(`http\\S+type=${type}\\S+(?=\\s)`));
    return (await fetch(link, { redirect: 'manual' })).headers.get('location');
  }

  const callback = `${product.url}/auth/callback`;
  await auth.signUp({ ...account, options: { emailRedirectTo: callback } });
  expect((await auth.signInWithPassword(account)).error?.code).toBe('email_not_confirmed');
  expect(await follow('signup')).toContain(`${callback}#access_token=`);
  expect((await auth.signInWithPassword(account)).error).toBeNull();

  const onLocalhost = callback.replace('127.0.0.1', 'localhost');
  await auth.resetPasswordForEmail(account.email, { redirectTo: onLocalhost });
  expect(await follow('recovery')).toContain(`${onLocalhost}#access_token=`);
});
