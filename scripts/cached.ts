import { existsSync, mkdirSync, renameSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PROJECT_ROOT } from '../cli/paths';
import { tryLock } from '../cli/system/lock';
import { removeDir } from './processes';

const CACHE = path.join(PROJECT_ROOT, '.nexus-keys-cache');
// The lock keeps out other processes only.
const making = new Set<string>();

/** A folder that `fill` has filled, once for each `version`, however many processes ask. Do not write to it. */
export async function cached(name: string, version: string, fill: (folder: string) => Promise<unknown>) {
  const folder = path.join(CACHE, name, version);
  async function make() {
    if (existsSync(folder)) return;
    removeDir(path.dirname(folder));
    mkdirSync(`${folder}.new`, { recursive: true });
    await fill(`${folder}.new`);
    renameSync(`${folder}.new`, folder);
  }
  while (!existsSync(folder)) {
    if (!making.has(name)) {
      making.add(name);
      const release = await tryLock(path.join(CACHE, `${name}-lock`));
      await (release ? make().finally(release) : sleep(300)).finally(() => making.delete(name));
    } else await sleep(100);
  }
  return folder;
}
