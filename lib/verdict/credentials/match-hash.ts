import { createHash, pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { FairQueue } from '../../platform/concurrency/fair-queue';
import { brokenBound, parseForeignHash } from './foreign-hash';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { BcryptChecker } from './bcrypt';

const state = instancePart('slow hashes', ({ log }) => ({
  // One check at a time: a flood of guesses can take one core and no more.
  checks: new FairQueue({ name: 'slow hash', maxQueue: 256, maxWaitMs: 2000 }),
  bcrypt: new BcryptChecker(log),
}));

/** Whether `text`, another system's hash, is that of `key`. Slow checks take turns by `lane`. */
export async function matchesForeignHash(
  instance: Instance,
  key: string,
  text: string,
  lane: string,
): Promise<boolean> {
  const hash = parseForeignHash(text);
  if (!hash || brokenBound(hash)) return false;
  if (hash.kind === 'sha512') return timingSafeEqual(createHash('sha512').update(key).digest(), hash.digest);

  const { checks, bcrypt } = state(instance);
  if (hash.kind === 'bcrypt') return checks.run(lane, () => bcrypt.matches(key, text));
  const derive = () => promisify(pbkdf2)(key, hash.salt, hash.iterations, hash.digest.length, 'sha256');
  return timingSafeEqual(await checks.run(lane, derive), hash.digest);
}

export const closeHashChecks = async (instance: Instance) => state.take(instance)?.bcrypt.close();
