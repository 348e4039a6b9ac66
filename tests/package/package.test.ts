import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { readEnvFile } from '../../cli/env-file';
import { freePort } from '../../cli/system/ports';
import { expectOneLineFailure } from '../stack/helpers';
import {
  createKey,
  createOrg,
  READY,
  removeDir,
  shared,
  signUp,
  sql,
  startDatabase,
  tempDir,
  waitFor,
} from '../support';
import { installByLinks } from '../support/linked-install';
import { IS_MATRIX } from '../support/matrix';
import {
  example,
  expectWellPacked,
  installInEmptyFolder,
  launchBin,
  npm,
  pack,
  repositoryOfWorkingTree,
  succeed,
  watchForChanges,
} from './installs';

const SLOW = 900_000;

// npm itself installs the package in `olderApp`. `app` is the Next.js example, with the checkout's Next.
let repository, tarball, olderApp, app;
beforeAll(async () => {
  repository = repositoryOfWorkingTree();
  tarball = await pack(repository);
  olderApp = await installInEmptyFolder(tarball, 'next@15', 'react@18', 'react-dom@18', '--ignore-scripts');
  app = tempDir();
  fs.cpSync(example('next-app'), app, { recursive: true });
  await installByLinks(app, tarball);
}, SLOW);
afterAll(() => [repository, olderApp, app].filter(Boolean).forEach(removeDir), SLOW);

function startBin(...args) {
  const program = launchBin(...args);
  onTestFinished(async () => void (await program.stop()));
  return program;
}

async function get(url, key?) {
  const response = await fetch(url, { headers: key ? { 'X-API-Key': key.key } : {} });
  return { status: response.status, body: await response.json().catch(() => undefined) };
}

/** Submits the login form as a browser without scripts would, and returns the session's cookies. */
async function signIn(url, { email, password }) {
  const form = new FormData();
  const page = await (await fetch(`${url}/login`)).text();
  for (const [, name, value = ''] of page.matchAll(/name="(\$ACTION[^"]*)"(?: value="([^"]*)")?/g))
    form.set(name, value.replaceAll('&quot;', '"'));
  form.set('email', email);
  form.set('password', password);
  const response = await fetch(`${url}/login`, {
    method: 'POST',
    body: form,
    headers: { Origin: url },
    redirect: 'manual',
  });
  return response.headers
    .getSetCookie()
    .map((cookie) => cookie.split(';')[0])
    .join('; ');
}

async function expectWholeProduct(folder) {
  const packages = path.join(folder, 'node_modules');
  const changes = watchForChanges(packages);
  expect(fs.readFileSync(path.join(packages, '@nexus/auth/README.md'), 'utf8')).toContain(
    'This is the **whole** package',
  );
  expect(['tsx', 'tailwindcss', 'esbuild'].filter((n) => fs.existsSync(path.join(packages, n)))).toEqual([]);

  const server = startBin(folder, 'nexus-keys', ['start'], { PORT: '0' });
  const [, url] = await server.waitForOutput(READY);
  const user = await signUp({ url, env: readEnvFile(path.join(folder, '.nexus-keys/env')) });
  const create = `nexus-keys keys create --user ${user.email} --name CI --scopes leads.read --json`;
  const key = JSON.parse(await succeed(folder, 'npx', ['--no', ...create.split(' ')]));
  expect(await get(`${url}/api/secure/leads`, key)).toMatchObject({ status: 200, body: { leads: [] } });

  const dashboard = await fetch(`${url}/api-keys`, { headers: { Cookie: await signIn(url, user) } });
  const page = await dashboard.text();
  expect([dashboard.status, dashboard.url]).toEqual([200, `${url}/api-keys`]);
  expect(page).toContain(user.email);
  const assets = new Set(page.match(/\/_next\/static\/[^"\\]+/g));
  expect(assets.size).toBeGreaterThan(1);
  for (const asset of assets) expect((await fetch(url + asset, { method: 'HEAD' })).status, asset).toBe(200);
  expect((await fetch(`${url}/no-such-page`)).status).toBe(404);

  const { code, output } = await server.stop();
  expect(output).not.toMatch(/Building|warn|error|⚠/i);
  expect(code).toBe(0);
  expect(changes()).toBe('');
  expect(fs.readFileSync(path.join(folder, '.nexus-keys/.gitignore'), 'utf8')).toBe('*\n');
}

test('publint and attw find no fault', () => expectWellPacked(tarball));

test('from the tarball, with no install scripts, beside an older Next and React, start runs the whole product and leaves node_modules alone', () =>
  expectWholeProduct(olderApp));

// npm builds the package a second time for this.
if (IS_MATRIX) {
  test(
    'from a git URL, with install scripts, start runs the whole product and the entry loads',
    { timeout: SLOW },
    async () => {
      // The dependencies are there already, so npm does not unpack them again. Their scripts have yet to run.
      for (const name of ['.nexus-keys', 'node_modules/@nexus/auth/dist'])
        removeDir(path.join(olderApp, name));
      await npm(olderApp, 'install', `git+file://${repository}`);
      await npm(olderApp, 'rebuild');
      await expectWholeProduct(olderApp);
      expect(await succeed(olderApp, 'node', ['-p', `typeof require('@nexus/auth').verifyKey`])).toBe(
        'function\n',
      );
    },
  );
}

test("the package's messages name commands that its users have", async () => {
  const run = (...args) => launchBin(olderApp, 'nexus-keys', args).exited;
  expectOneLineFailure(await run('keys', 'list'), 'Run "npx nexus-keys start"');
  expectOneLineFailure(await run('start', '--dev'), '--dev needs a checkout');
});

test("the package's migrate leaves the leads example out, and its route says how to add it", async () => {
  const { env, stop } = await startDatabase('grant-all', { migrate: false });
  onTestFinished(stop);
  const migrate = (...args) => succeed(app, 'npx', ['--no', 'nexus-keys', 'migrate', ...args], env);
  expect(await migrate()).not.toContain('leads');
  const [, url] = await startBin(app, 'nexus-keys', ['start'], { ...env, PORT: '0' }).waitForOutput(READY);
  const key = await createKey(await signUp({ env, url }), { scopes: ['leads.read'] });

  expect(await get(`${url}/api/secure/leads`, key)).toMatchObject({
    status: 404,
    body: { error: expect.stringContaining('migrate --example') },
  });
  await migrate('--example');
  expect((await get(`${url}/api/secure/leads`, key)).status).toBe(200);
});

describe('in a Next.js app', () => {
  let user, key;
  beforeAll(async () => {
    user = await signUp();
    key = await createKey(user, { scopes: ['read'] });
  }, SLOW);

  async function startNext(command, env) {
    const port = await freePort();
    await startBin(app, 'next', [command, '-H', '127.0.0.1', '-p', String(port)], env).waitForOutput(/Ready/);
    return `http://127.0.0.1:${port}`;
  }

  test(
    'it builds and type-checks with no settings, and then guards its routes',
    { timeout: SLOW },
    async () => {
      const build = await launchBin(app, 'next', ['build']).exited;
      expect(build.code, build.output).toBe(0);
      expect(build.output).toContain('TypeScript');
      expect(build.output).not.toMatch(/warning|⚠/i);
      const url = await startNext('start', shared.env);

      expect(await get(`${url}/api/reports`, key)).toEqual({
        status: 200,
        body: { reports: [], for: user.email },
      });
      expect((await get(`${url}/api/reports`)).body.code).toBe('MISSING_KEY');
      const org = await createOrg(user);
      const reports = `${url}/api/orgs/${org.id}/reports?year=2030`;
      const orgKey = await createKey(user, { scopes: ['read'], owner: org.id });
      expect((await get(reports, orgKey)).body).toEqual({
        org: org.id,
        year: '2030',
        rows: [{ owner: org.id }],
      });
      expect((await get(reports, key)).body.code).toBe('WRONG_OWNER');
    },
  );

  test('hot reloads keep using the connections that are open', { timeout: SLOW }, async () => {
    const name = 'hot-reload';
    const settings = { ...shared.env, DATABASE_URL: `${shared.env.DATABASE_URL}?application_name=${name}` };
    fs.writeFileSync(
      path.join(app, '.env.development.local'),
      Object.entries(settings)
        .map((pair) => pair.join('='))
        .join('\n'),
    );
    const url = await startNext('dev', {});
    const route = path.join(app, 'app/api/reports/route.ts');
    const source = fs.readFileSync(route, 'utf8');
    const connections = async () =>
      (await sql('select from pg_stat_activity where application_name = $1', [name])).length;

    const counts = [];
    for (let edit = 0; edit < 6; edit++) {
      fs.writeFileSync(route, source.replace('reports: []', `reports: [${edit}]`));
      await waitFor(
        async () => (await get(`${url}/api/reports`, key)).body?.reports?.[0] === edit,
        'the reload',
        90_000,
      );
      counts.push(await connections());
    }
    // One request at a time needs a connection or two. A pool for each reload would have six.
    expect(Math.min(...counts)).toBeGreaterThan(0);
    expect(Math.max(...counts)).toBeLessThanOrEqual(2);
  });
});
