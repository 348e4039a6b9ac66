import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { chromium } from '@playwright/test';

const require = createRequire(import.meta.url);
const DEBIAN_POSTGRES = '/usr/lib/postgresql';

function findOnPath(...names: string[]): string | undefined {
  // Debian puts servers in sbin, which is not on an ordinary user's PATH.
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin'].filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => path.resolve(folder, name))).find(existsSync);
}

const succeeds = ([file = '', ...args]: string[]) =>
  spawnSync(file, args, { stdio: ['ignore', 2, 2] }).status === 0;

function aptInstall(debianPackage: string): void {
  const isRoot = process.getuid?.() === 0;
  if (!findOnPath('apt-get') || !(isRoot || spawnSync('sudo', ['-n', 'true']).status === 0)) return;
  console.error(`Installing ${debianPackage} with apt-get.`);
  const asRoot = (...command: string[]) =>
    succeeds([...(isRoot ? [] : ['sudo', '-n']), 'env', 'DEBIAN_FRONTEND=noninteractive', ...command]);

  const services = () => (existsSync('/etc/init.d') ? readdirSync('/etc/init.d') : []);
  const before = services();
  asRoot('apt-get', 'update', '-qq');
  asRoot('apt-get', 'install', '-y', '-qq', '--no-install-recommends', debianPackage);
  // Debian starts a server as it installs it. The tests start their own, so the new one is switched off.
  if (services().includes(debianPackage) && !before.includes(debianPackage)) {
    asRoot('invoke-rc.d', debianPackage, 'stop');
    asRoot('update-rc.d', debianPackage, 'disable');
  }
}

/** The path of a program, after installing its Debian package if it is missing and apt may be used. */
export function findOrInstall(program: string, debianPackage = program, brewPackage = debianPackage): string {
  if (!findOnPath(program)) aptInstall(debianPackage);
  const found = findOnPath(program);
  if (found) return found;
  const command =
    process.platform === 'darwin' ? `brew install ${brewPackage}` : `sudo apt-get install ${debianPackage}`;
  throw new Error(`The tests need ${program}. Install it with: ${command}`);
}

export const findRedis = () => findOrInstall('redis-server', 'redis-server', 'redis');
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
