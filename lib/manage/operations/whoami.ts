import { z } from 'zod';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { keyObject } from '../keys/objects';
import { findKey, toKeyObject } from '../keys/read';
import { balanceObject, balancesOf, readCounters } from '../owners/balances';
import { type StoredKey, termsOf } from '../../verdict/verify/facts';
import { answerKeyHolder, serving } from './key-holder';
import type { GuardedOperation } from './kinds';

const whoamiObject = keyObject
  .pick({
    id: true,
    name: true,
    scopes: true,
    test_mode: true,
    expires_at: true,
    quota: true,
    acting_user: true,
  })
  .extend({
    owner: keyObject.shape.owner.pick({ id: true, type: true }),
    plan: z.string().nullable(),
    limits: z.array(
      balanceObject.extend({
        holder: z.enum(['key', 'owner']).describe("All of an owner's keys share its limits"),
      }),
    ),
    credits: z.record(z.string(), z.int()),
  });

/** Past row-level security, which shows a key nothing without keys.read. Every id here is of the key's own facts. */
async function describeKey(
  instance: Instance,
  key: VerifiedKey,
  stored: StoredKey,
): Promise<z.infer<typeof whoamiObject>> {
  const db = privilegedDb(instance);
  const { ownerId, lineageId, anchor, keyLimits, ownerLimits } = termsOf(
    stored,
    instance.config.RATE_LIMIT_PER_MINUTE,
  );
  async function standing(holder: 'key' | 'owner', holderId: string, limits: typeof keyLimits) {
    const counters = await readCounters(db, holderId, anchor === null ? null : new Date(anchor));
    const balances = await balancesOf(instance, { holder, holderId, ownerId }, limits, counters);
    return { counters, limits: balances.map((balance) => ({ ...balance, holder })) };
  }
  const [own, shared, row] = await Promise.all([
    standing('key', lineageId, keyLimits),
    standing('owner', ownerId, ownerLimits),
    key.quota && findKey(db, key.id),
  ]);
  const { id, name, scopes, test_mode, expires_at, owner } = key;
  const credited = [...shared.counters.byMeter].filter(([, { credits }]) => credits > 0);
  return {
    id,
    name,
    scopes,
    test_mode,
    expires_at,
    owner: { id: owner.id, type: owner.type },
    acting_user: key.acting_user,
    plan: stored.plan,
    quota: row && toKeyObject(row).quota,
    limits: [...own.limits, ...shared.limits],
    credits: Object.fromEntries(credited.map(([meter, { credits }]) => [meter, credits])),
  };
}

export const whoamiOperation: GuardedOperation = {
  method: 'GET',
  path: '/keys/whoami',
  summary: "Read the calling key's scopes, expiry and what is left of its limits",
  access: { scopes: [] },
  response: whoamiObject,
  serve: serving((attempt) =>
    answerKeyHolder(attempt, { scopes: [], exempt: 'periods' }, ({ key, stored }) =>
      describeKey(attempt.instance, key, stored as StoredKey),
    ),
  ),
};
