import type { Actor } from '../actors/actor';
import { allowlistCovers } from '../base/addresses';
import { forbidden } from '../base/errors';
import type { Db } from '../db/database';
import { type Quota, QUOTA_PERIODS } from '../limits/quota';
import { requireAdmin } from '../owners/owners';
import { lockCatalogue, pickScopes, readCatalogue } from '../scopes/catalogue';
import type { ApiKey } from './objects';

/** What a key lets its holder do. */
export interface Powers {
  scopes: string[];
  test_mode: boolean;
  allowed_ips: string[];
  rate_limit_per_minute: number | null;
  quota: Quota | null;
}

type Current = Powers & { rate_limit_set_by_admin: boolean; quota_set_by_admin: boolean };

const rateLimitOf = ({ instance }: Actor, key: Powers) =>
  key.rate_limit_per_minute ?? instance.config.RATE_LIMIT_PER_MINUTE;

/** Whether `quota` allows nothing that `bound` would refuse. A shorter period renews sooner, so it is looser. */
function quotaWithin(quota: Quota | null, bound: Quota | null): boolean {
  if (!bound || !quota) return !bound;
  return (
    quota.limit <= bound.limit && QUOTA_PERIODS.indexOf(quota.period) >= QUOTA_PERIODS.indexOf(bound.period)
  );
}

function firstExcess(actor: Actor, wanted: Powers, held: Powers): string | undefined {
  const scope = wanted.scopes.find((name) => !held.scopes.includes(name));
  if (scope) return `the scope ${scope}`;
  if (wanted.test_mode !== held.test_mode) return `${wanted.test_mode ? 'test' : 'live'} mode (test_mode)`;
  const confined =
    wanted.allowed_ips.length > 0 && wanted.allowed_ips.every((r) => allowlistCovers(held.allowed_ips, r));
  if (held.allowed_ips.length > 0 && !confined) return `allowed_ips beyond ${held.allowed_ips.join(', ')}`;
  if (rateLimitOf(actor, wanted) > rateLimitOf(actor, held))
    return `a rate_limit_per_minute above ${rateLimitOf(actor, held)}`;
  if (held.quota && !quotaWithin(wanted.quota, held.quota)) {
    return `a quota looser than ${held.quota.limit} per ${held.quota.period}`;
  }
  return undefined;
}

/** Neither a key that manages keys, nor a person whom the app confines, may create, edit or rotate their way to more. */
export function assertWithinCaller(actor: Actor, wanted: Powers): void {
  const { grantable = 'ordinary' } = actor;
  const withheld = grantable !== 'ordinary' && wanted.scopes.find((name) => !grantable.includes(name));
  if (withheld) throw forbidden(`You cannot grant the scope ${withheld}`, 'EXCEEDS_CALLER');
  const excess = actor.key && firstExcess(actor, wanted, actor.key);
  if (excess) throw forbidden(`A key cannot grant what it lacks: ${excess}`, 'EXCEEDS_CALLER');
}

/** Taking powers away needs none, but a test key that could stop live keys would be a live key. */
export function assertMayStop(actor: Actor, target: Pick<Powers, 'test_mode'>): void {
  if (actor.key?.test_mode && !target.test_mode)
    throw forbidden('A test key cannot change a live key', 'EXCEEDS_CALLER');
}

/** Rotating hands the actor a working copy of a key, so it grants whatever that key has. */
export async function assertMayRotate(db: Db, actor: Actor, key: ApiKey): Promise<void> {
  const adminOnly = (await readCatalogue(db)).filter((scope) => scope.admin_only).map((scope) => scope.name);
  const privileged = key.scopes.find((scope) => adminOnly.includes(scope));
  // On a user's key such a scope is dormant unless that user is an admin, whose powers a delegate never has.
  if (privileged && !actor.key && (key.owner.type !== 'user' || actor.claims.delegate))
    requireAdmin(actor, `rotate a key with the scope ${privileged}`);
  // A key is never more than itself, even when one of its scopes is dormant.
  if (actor.key?.id !== key.id) assertWithinCaller(actor, key);
}

/** Checks that the actor may give a new key these powers, or change a key's from `current` to them. */
export async function assertMayGrant(db: Db, actor: Actor, wanted: Powers, current?: Current): Promise<void> {
  const added = wanted.scopes.filter((scope) => !current?.scopes.includes(scope));
  await lockCatalogue(db, 'to grant');
  const adminOnly = pickScopes(actor, await readCatalogue(db), added).find((scope) => scope.admin_only);
  if (adminOnly) requireAdmin(actor, `grant the scope ${adminOnly.name}`);

  const { RATE_LIMIT_PER_MINUTE } = actor.instance.config;
  if (!current || rateLimitOf(actor, wanted) > rateLimitOf(actor, current)) {
    if (current?.rate_limit_set_by_admin) requireAdmin(actor, 'loosen a rate limit that an admin set');
    if (rateLimitOf(actor, wanted) > RATE_LIMIT_PER_MINUTE) {
      requireAdmin(actor, `set rate_limit_per_minute above the default of ${RATE_LIMIT_PER_MINUTE}`);
    }
  }
  if (current?.quota_set_by_admin && !quotaWithin(wanted.quota, current.quota)) {
    requireAdmin(actor, 'loosen a quota that an admin set');
  }
  assertWithinCaller(actor, wanted);
}
