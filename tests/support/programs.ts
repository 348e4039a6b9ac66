import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { chromium } from '@playwright/test';
import { aptInstall, findOnPath, findOrInstall, succeeds } from '../../scripts/programs';

const require = createRequire(import.meta.url);
const DEBIAN_POSTGRES = '/usr/lib/postgresql';

export { findRedis } from '../../scripts/programs';
export const findNginx = () => findOrInstall('nginx');
export const findPgBouncer = () => findOrInstall('pgbouncer');
export const findPython = () => findOrInstall('python3');
export const findCurl = () => findOrInstall('curl');
export const findOpenssl = () => findOrInstall('openssl');

/** The folder of a whole Postgres, with the `pg_dump` and `psql` that the embedded one lacks. */
export function findPostgresFolder(): string {
  const isWhole = (folder: string) =>
    ['initdb', 'postgres', 'pg_dump', 'pg_dumpall', 'psql'].every((name) =>
      existsSync(path.join(folder, name)),
    );
  const find = () => {
    const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).sort() : [];
    const onPath = findOnPath('initdb');
    return [
      ...versions
        .filter((version) => Number(version) >= 15)
        .map((version) => path.join(DEBIAN_POSTGRES, version, 'bin')),
      ...(onPath ? [path.dirname(realpathSync(onPath))] : []),
    ].find(isWhole);
  };
  if (!find()) aptInstall('postgresql');
  const found = find();
  if (found) return found;
  const command =
    process.platform === 'darwin'
      ? 'brew install postgresql@17 && brew link postgresql@17'
      : 'sudo apt-get install postgresql';
  throw new Error(`The tests need Postgres 15 or later, with pg_dump. Install it with: ${command}`);
}

export function findChromium(): string {
  const find = () => {
    const playwright = require('@playwright/test') as { chromium: typeof chromium };
    const onPath = findOnPath('chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome');
    return onPath ?? [playwright.chromium.executablePath()].find(existsSync);
  };
  // The shell, which Playwright would choose too, takes a fifth less CPU.
  for (const name of ['chromium-headless-shell', 'chromium']) if (!find()) aptInstall(name);
  if (!find()) {
    console.error("Installing Chromium with Playwright's download.");
    succeeds([
      process.execPath,
      require.resolve('@playwright/test/cli'),
      'install',
      '--no-shell',
      'chromium',
    ]);
  }
  const found = find();
  if (!found)
    throw new Error('The tests need Chromium. Install it with: npx playwright install --with-deps chromium');
  return found;
}
