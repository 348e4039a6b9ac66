import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProcess } from './processes';

// A lock is a folder of claims, each named after its process. A contender adds its claim and then
// looks for others, so a dead holder's claim needs no takeover for two contenders to race over.

const claimOf = (pid: number) => `${pid}-${findProcess(pid)?.startedAt ?? ''}`;
const isHeld = (claim: string) => claim === claimOf(parseInt(claim)) && !claim.endsWith('-');

export function lockHolder(folder: string): number | undefined {
  const claim = existsSync(folder) ? readdirSync(folder).find(isHeld) : undefined;
  return claim ? parseInt(claim) : undefined;
}

/** Returns the function that releases the lock, or undefined when another process holds it. */
export async function tryLock(folder: string): Promise<(() => void) | undefined> {
  const own = claimOf(process.pid);
  const remove = (claim: string) => rmSync(path.join(folder, claim), { force: true });
  mkdirSync(folder, { recursive: true });
  // Contenders that arrive together all back off, so each tries again after a random pause.
  for (let attempt = 0; attempt < 5; attempt++) {
    writeFileSync(path.join(folder, own), '');
    const others = readdirSync(folder).filter((claim) => claim !== own);
    if (!others.some(isHeld)) {
      others.forEach(remove);
      return () => remove(own);
    }
    remove(own);
    await sleep(Math.random() * 100);
  }
  return undefined;
}
