import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { removeDir, shared, tempDir } from '../support';
import { corePackage } from '../support/core-package';
import { importBcryptKey, launchBin, npm, pnpm } from './installs';

// Next 14 cannot build with Turbopack.
const BUILDS = [
  [14, 'webpack', []],
  [15, 'webpack', []],
  [15, 'Turbopack', ['--turbopack']],
  [16, 'webpack', ['--webpack']],
  [16, 'Turbopack', []],
];

const MATRIX = ['pnpm', 'npm'].flatMap((manager) => BUILDS.map((build) => [manager, ...build]));

const ROUTE = `
  import { createNexusKeys } from '@nexus/auth';
  const nexus = createNexusKeys();
  export const dynamic = 'force-dynamic';
  export const GET = nexus.requireScopes(['read'])(async (request, key) =>
    Response.json(await nexus.as(key.owner.id).keys.get({ id: key.id })),
  );`;

const PAGE = `
  import { ApiKeys } from '@nexus/auth/react';
  import '@nexus/auth/react/styles.css';
  export default function Page() { return <ApiKeys api="/api/nexus" />; }`;

const LAYOUT =
  'export default function Layout({ children }) { return <html><body>{children}</body></html>; }';

// For `npm run test:matrix`. `npm test` builds the commonest in tests/browser/new-app.spec.ts.
test.each(MATRIX)(
  'with %s, Next %d builds under %s with no configuration, and the app verifies keys and shows them',
  { timeout: 600_000 },
  async (manager, version, bundler, flags) => {
    const app = tempDir();
    onTestFinished(() => removeDir(app));
    const react = version === 14 ? '18' : '19';
    const dependencies = {
      '@nexus/auth': `file:${await corePackage()}`,
      next: `${version}`,
      react,
      'react-dom': react,
    };
    fs.writeFileSync(path.join(app, 'package.json'), JSON.stringify({ private: true, dependencies }));
    fs.mkdirSync(path.join(app, 'app/api/key'), { recursive: true });
    fs.writeFileSync(path.join(app, 'app/api/key/route.js'), ROUTE);
    fs.writeFileSync(path.join(app, 'app/page.js'), PAGE);
    fs.writeFileSync(path.join(app, 'app/layout.js'), LAYOUT);
    await { npm, pnpm }[manager](app, 'install');

    const build = await launchBin(app, 'next', ['build', ...flags]).exited;
    expect(build.code, build.output).toBe(0);
    if (manager === 'pnpm' && version === 15 && bundler === 'Turbopack') {
      // This one cannot leave outside its bundle a package that pnpm hides from the app. It says so, and bundles it.
      const notices = build.output.match(/^Package pg can't be external$/gm) ?? [];
      expect(Number(/(\d+) warnings/.exec(build.output)?.[1] ?? 0)).toBe(notices.length);
    } else expect(build.output).not.toMatch(/warning|critical|not found/i);

    const port = String(await freePort());
    const env = { ...shared.env, REDIS_URL: shared.redisUrl };
    const server = launchBin(app, 'next', ['start', '-H', '127.0.0.1', '-p', port], env);
    onTestFinished(server.stop);
    await server.waitForOutput(/Ready/);
    const call = async (key) =>
      (await fetch(`http://127.0.0.1:${port}/api/key`, { headers: { 'X-API-Key': key } })).json();
    expect(await call(await importBcryptKey())).toMatchObject({ status: 'active', scopes: ['read'] });
    expect(await call('wrong')).toMatchObject({ code: 'INVALID_KEY' });
    expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toContain('Treat them like passwords');
    expect(server.output()).not.toMatch(/Redis failed|shares the event loop|"error"/);
  },
);
