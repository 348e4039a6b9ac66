import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';

export function findOnPath(...names: string[]): string | undefined {
  // Debian puts servers in sbin, which is not on an ordinary user's PATH.
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin'].filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => path.resolve(folder, name))).find(existsSync);
}

export const succeeds = ([file = '', ...args]: string[]) =>
  spawnSync(file, args, { stdio: ['ignore', 2, 2] }).status === 0;

export function aptInstall(debianPackage: string): void {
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

/** NEXUS_TEST_REDIS names another server to run in its place, such as Valkey's. */
export const findRedis = () =>
  process.env.NEXUS_TEST_REDIS || findOrInstall('redis-server', 'redis-server', 'redis');
