import { randomUUID } from 'node:crypto';
import { hashSync } from 'bcryptjs';
import { readEnvFile } from '../../cli/env-file';
import { Cleanup } from '../../cli/system/cleanup';
import { freePort } from '../../cli/system/ports';
import { corePackage } from '../../scripts/core-package';
import { launch, removeDir, startDatabase, startRedis, tempDir } from '../support';
import { installByLinks } from '../support/linked-install';
import { cookieWithClaims } from '../support/tokens';
import { button, chooseScope, expect, newAccount, shown, submitCredentials, test } from './fixtures';
import { inspect } from './inspect';
import { newApp, NOTES, TEAM_PROJECTS, TRACING, writeFiles } from './new-app';

test.describe.configure({ timeout: 600_000 });

let cleanup;
test.beforeEach(() => void (cleanup = new Cleanup()));
test.afterEach(() => cleanup.run());

async function succeed(cwd, file, args, env = {}) {
  const { code, output } = await launch(file, args, { cwd, env: { NEXT_TELEMETRY_DISABLED: '1', ...env } })
    .exited;
  expect(code, output).toBe(0);
  return output;
}

const cli = (app, ...args) => succeed(app, 'node_modules/.bin/nexus-keys', args);

async function installWithPnpm(app) {
  const add = ['pnpm@10', 'add', '--prefer-offline', `@nexus/auth@file:${await corePackage()}`];
  const env = { ...process.env, NODE_ENV: undefined, npm_config_local_prefix: undefined };
  await succeed(app, 'npx', ['--yes', '--prefer-offline', ...add], env);
}

/** Does all that a new user does, up to the first call with a key. */
async function addKeysTo(
  page,
  { next, base, install, packages, files = {}, laterFiles = {}, env = {}, basePath = '' },
) {
  const app = tempDir();
  cleanup.add(() => removeDir(app));
  const database = await startDatabase('grant-all', { migrate: false });
  cleanup.add(database.stop);
  await database.sql(NOTES + TEAM_PROJECTS);
  writeFiles(app, { ...newApp(next, base, database.env, packages), ...files });

  await install(app);
  const advice = await cli(app, 'init', '--yes');
  await cli(app, 'push');
  expect(await cli(app, 'init', '--yes')).not.toMatch(/^(wrote|added)|differs/m);
  writeFiles(app, laterFiles);
  expect(await succeed(app, 'node_modules/.bin/next', ['build'])).not.toMatch(
    /warning|critical|not found|"error"/i,
  );
  const port = String(await freePort());
  const server = launch('node_modules/.bin/next', ['start', '-H', '127.0.0.1', '-p', port], {
    cwd: app,
    env,
  });
  cleanup.add(server.stop);
  await server.waitForOutput(/Ready/);
  const url = `http://127.0.0.1:${port}${basePath}`;

  const [me, other] = [newAccount(), newAccount()];
  for (const account of [me, other]) {
    await fetch(`${database.env.SUPABASE_URL}/auth/v1/signup`, {
      method: 'POST',
      headers: { apikey: database.env.SUPABASE_PUBLISHABLE_KEY, 'Content-Type': 'application/json' },
      body: JSON.stringify(account),
    });
  }
  await database.sql('insert into public.notes (user_id, text) select id, email from auth.users');
  expect(await database.sql('select from public.notes')).toHaveLength(2);
  expect((await fetch(`${url}/api/nexus/keys/list`)).status).toBe(401);

  await page.goto(url);
  await submitCredentials(page, 'Sign in', me);
  await expect(page.getByText('No API keys yet')).toBeVisible();
  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill('First key');
  await chooseScope(page, 'notes', 'Write');
  await page.getByLabel('Name').press('Enter');
  const key = await shown(page, 'API key');
  await expect(page.getByRole('dialog')).toContainText(`${url}/api/v1/notes`);
  await button(page, 'Done').click();

  const call = async (route, key) => (await fetch(url + route, { headers: { 'X-API-Key': key } })).json();
  expect(await call('/api/v1/notes', key)).toEqual({
    data: [{ id: expect.any(String), text: me.email, created_at: expect.any(String) }],
    next_cursor: null,
  });
  const created = await fetch(`${url}/api/v1/notes`, {
    method: 'POST',
    headers: { 'X-API-Key': key, 'Content-Type': 'application/json' },
    body: JSON.stringify({ text: 'By key' }),
  });
  expect(created.status).toBe(201);
  expect((await call('/api/v1/notes', key)).data).toMatchObject([{ text: me.email }, await created.json()]);
  expect(await call('/api/v1/notes', 'wrong')).toMatchObject({ code: 'INVALID_KEY' });
  return { app, url, server, advice, call, key, database };
}

/** The handler's status for the page's sign-in, once its token has these claims too. */
async function statusWithClaims(page, url, claims, secret) {
  const [signIn] = await page.context().cookies();
  const cookie = cookieWithClaims(signIn, claims, secret);
  return (await fetch(`${url}/api/nexus/keys/list`, { headers: { cookie } })).status;
}

// A new app has cacheComponents on, so its build fails on whatever it cannot prerender.
const NEXT_CONFIG = `export default {
  cacheComponents: true,
  basePath: '/app',
  rewrites: async () => [{ source: '/v2/:path*', destination: '/api/v2/:path*' }],
};`;

const REWRITTEN_ROUTE = `
  import { nexus } from '../../../../lib/nexus';
  export const { GET } = nexus.api({ basePath: '/api/v2', publicUrl: '/app/v2' });`;

// The package's own exports know nothing of the config.
const ROLE_ROUTE = `
  import { requireScopes, sql, withKeyOwner } from '@nexus/auth';
  export const GET = requireScopes([])(async (request, key) =>
    Response.json(await withKeyOwner(key, async (db) => (await sql\`select current_user\`.execute(db)).rows)),
  );`;

test('init and push give a new Next 16 app a keys page and an API, with no line written by hand', async ({
  page,
}) => {
  const { app, url, server, advice, call, key, database } = await addKeysTo(page, {
    next: 16,
    base: '',
    basePath: '/app',
    install: installByLinks,
    packages: { '@opentelemetry/sdk-trace-node': '2' },
    files: {
      'instrumentation.ts': TRACING,
      'next.config.mjs': NEXT_CONFIG,
      'app/api/role/route.ts': ROLE_ROUTE,
    },
    laterFiles: { 'app/api/v2/[[...path]]/route.ts': REWRITTEN_ROUTE },
  });
  await inspect(page, 'New app keys', [{ colorScheme: 'light', width: 1024 }]);
  await page.goto(`${url}/api-reference`);
  await expect(page.getByText('/notes/{id}').first()).toBeVisible();
  await inspect(page, 'New app reference', [{ colorScheme: 'light', width: 1024 }]);

  // Each document names a server that answers: under Next's basePath, and behind a rewrite.
  for (const route of ['/api/v1', '/v2']) {
    expect((await call(`${route}/openapi.json`, '')).servers).toEqual([{ url: `/app${route}` }]);
    expect((await call(`${route}/notes`, key)).data).toHaveLength(2);
  }

  // The user is in no team.
  const teamPage = await page.context().newPage();
  const asked = teamPage.waitForResponse(/\/app\/api\/nexus\/keys\/list.*owner=tenant%3Aa(%20|\+)team/);
  await teamPage.goto(`${url}/settings/api-keys/a team`);
  expect((await asked).status()).toBe(401);
  await teamPage.close();

  const statusWith = (claims) => statusWithClaims(page, url, claims, database.env.SUPABASE_JWT_SECRET);
  expect([await statusWith({}), await statusWith({ client_id: randomUUID() })]).toEqual([200, 401]);

  const scheduled = new URL(JSON.parse(/{ "crons".*/.exec(advice)[0]).crons[0].path, url);
  const { CRON_SECRET } = readEnvFile(`${app}/.env.local`);
  const cron = async (token) =>
    (await fetch(scheduled, { headers: { Authorization: `Bearer ${token}` } })).status;
  expect([await cron(CRON_SECRET), await cron('wrong')]).toEqual([200, 401]);

  // The app had tracing before it had keys.
  const spans = server
    .output()
    .match(/^{"span".*/gm)
    .map((line) => JSON.parse(line));
  const verdicts = spans.filter(({ name }) => name === 'nexus.verdict');
  const parentOf = ({ parent }) => spans.find(({ span }) => span === parent).attributes['next.span_type'];
  expect(
    verdicts.map((each) => [
      parentOf(each),
      each.attributes['nexus.outcome'],
      each.attributes['nexus.key.id'],
    ]),
  ).toEqual([
    ...Array(3).fill(['AppRouteRouteHandlers.runHandler', 'VALID', key.split('.')[0]]),
    ['AppRouteRouteHandlers.runHandler', 'INVALID_KEY', undefined],
    ...Array(2).fill(['AppRouteRouteHandlers.runHandler', 'VALID', key.split('.')[0]]),
  ]);
  expect(JSON.stringify(verdicts)).not.toContain('@');
  expect(server.output()).not.toContain(key.split('.')[1]);

  expect(await call('/api/role', key)).toEqual([{ current_user: 'eco_key_holder' }]);
});

// An instance with no config, whose imported key and Redis make the bundle load its lazy parts.
const PLAIN_ROUTE = `
  import { createNexusKeys } from '@nexus/auth';
  const nexus = createNexusKeys();
  export const dynamic = 'force-dynamic';
  export const GET = nexus.requireScopes(['read'])(async (request, key) =>
    Response.json(await nexus.as(key.owner.id).keys.get({ id: key.id })),
  );`;

test(
  'they do so in src/ on Next 14, which builds with pnpm and webpack and no configuration',
  { tag: '@matrix' },
  async ({ page }) => {
    const redis = await startRedis();
    cleanup.add(redis.stop);
    const { app, url, server, advice, call } = await addKeysTo(page, {
      next: 14,
      base: 'src/',
      install: installWithPnpm,
      files: { 'src/app/api/key/route.ts': PLAIN_ROUTE },
      env: { REDIS_URL: redis.url },
    });
    expect(advice).toContain('pnpm exec nexus-keys push');

    const old = randomUUID();
    const row = `Old,system,${hashSync(old, 4)},${old.slice(0, 8)},read`;
    writeFiles(app, { 'keys.csv': `name,owner,key_hash,key_prefix,scopes\n${row}\n` });
    await cli(app, 'import', 'keys.csv');
    expect(await call('/api/key', old)).toMatchObject({ status: 'active', scopes: ['read'] });
    expect(await (await fetch(`${url}/settings/api-keys`)).text()).toContain('Treat them like passwords');
    expect(server.output()).not.toMatch(/Redis failed|shares the event loop|"error"/);
  },
);
