import type { Actor } from '../actors/actor';
import { allowlistCovers } from '../../platform/base/addresses';
import { forbidden } from '../../platform/base/errors';
import { type Limit, PERIODS, type Quota, sameKind } from '../../platform/base/limits';
import { expand } from '../../platform/base/roles';
import type { Db } from '../../platform/db/database';
import { replacesDefaultRate } from '../../verdict/limits/terms';
import { requireAdmin } from '../owners/owners';
import { type Allowance, allowanceOf } from '../owners/plan-of';
import {
  firstAdminOnly,
  lockScopeCatalogue,
  pickScopes,
  readScopeCatalogue,
  rolesIn,
  type Scope,
} from '../scopes/catalogue';
import type { ApiKey } from './objects';

/** What a key lets its holder do. */
export interface Powers {
  scopes: string[];
  test_mode: boolean;
  allowed_ips: string[];
  rate_limit_per_minute: number | null;
  quota: Quota | null;
  limits: Limit[];
}

type Current = Powers & {
  rate_limit_set_by_admin: boolean;
  quota_set_by_admin: boolean;
  limits_set_by_admin: boolean;
};

/** Whose key it is and who is asking. */
export interface Granting {
  actor: Actor;
  allowance: Allowance;
  catalogue: Scope[];
}

/** The catalogue stays as it is read until the transaction ends, so no role grows between a check and its grant. */
export async function beginGranting(db: Db, actor: Actor, ownerId: string): Promise<Granting> {
  await lockScopeCatalogue(db, 'to grant');
  return { actor, allowance: await allowanceOf(db, ownerId), catalogue: await readScopeCatalogue(db) };
}

/** The first scope that `wanted` are or include, and that `ceiling` neither are nor include. */
function firstBeyond({ catalogue }: Granting, wanted: readonly string[], ceiling: readonly string[]) {
  const roles = rolesIn(catalogue);
  const within = expand(ceiling, roles);
  return expand(wanted, roles).find((scope) => !within.includes(scope));
}

/** Where the owner's limits replace the default, a key without a rate limit has none of its own. */
const rateLimitOf = ({ actor, allowance }: Granting, key: Powers) =>
  key.rate_limit_per_minute ??
  (replacesDefaultRate(allowance.limits) ? Infinity : actor.instance.config.RATE_LIMIT_PER_MINUTE);

/** The first of `bounds` that `limits` lack, or have higher. */
const firstLoosened = (limits: Limit[], bounds: Limit[]) =>
  bounds.find((bound) => !limits.some((limit) => sameKind(limit, bound) && limit.limit <= bound.limit));

/** Whether `quota` allows nothing that `bound` would refuse. A shorter period renews sooner, so it is looser. */
function quotaWithin(quota: Quota | null, bound: Quota | null): boolean {
  if (!bound || !quota) return !bound;
  return quota.limit <= bound.limit && PERIODS.indexOf(quota.period) >= PERIODS.indexOf(bound.period);
}

function firstExcess(granting: Granting, wanted: Powers, held: Powers): string | undefined {
  // What a key holds is its expansion already, less whatever is dormant.
  const scope = expand(wanted.scopes, rolesIn(granting.catalogue)).find(
    (name) => !held.scopes.includes(name),
  );
  if (scope) return `the scope ${scope}`;
  if (wanted.test_mode !== held.test_mode) return `${wanted.test_mode ? 'test' : 'live'} mode (test_mode)`;
  const confined =
    wanted.allowed_ips.length > 0 && wanted.allowed_ips.every((r) => allowlistCovers(held.allowed_ips, r));
  if (held.allowed_ips.length > 0 && !confined) return `allowed_ips beyond ${held.allowed_ips.join(', ')}`;
  if (rateLimitOf(granting, wanted) > rateLimitOf(granting, held))
    return `a rate_limit_per_minute above ${rateLimitOf(granting, held)}`;
  if (held.quota && !quotaWithin(wanted.quota, held.quota)) {
    return `a quota looser than ${held.quota.limit} per ${held.quota.period}`;
  }
  const bound = firstLoosened(wanted.limits, held.limits);
  return bound && `limits looser than ${bound.limit} ${bound.meter} per ${bound.per}`;
}

/** Neither a key that manages keys, nor a person whom the app confines, may create, edit or rotate their way to more. */
export function assertWithinCaller(granting: Granting, wanted: Powers): void {
  const { actor } = granting;
  const { grantable = 'ordinary' } = actor;
  const withheld = grantable !== 'ordinary' && firstBeyond(granting, wanted.scopes, grantable);
  if (withheld) throw forbidden(`You cannot grant the scope ${withheld}`, 'EXCEEDS_CALLER');
  const excess = actor.key && firstExcess(granting, wanted, actor.key);
  if (excess) throw forbidden(`A key cannot grant what it lacks: ${excess}`, 'EXCEEDS_CALLER');
}

/** Taking powers away needs none, but a test key that could stop live keys would be a live key. */
export function assertMayStop(actor: Actor, target: Pick<Powers, 'test_mode'>): void {
  if (actor.key?.test_mode && !target.test_mode)
    throw forbidden('A test key cannot change a live key', 'EXCEEDS_CALLER');
}

/** Rotating hands the actor a working copy of a key, so it grants whatever that key has. */
export function assertMayRotate(granting: Granting, key: ApiKey): void {
  const { actor } = granting;
  const privileged = firstAdminOnly(granting.catalogue, key.scopes);
  // On a user's key such a scope is dormant unless that user is an admin, whose powers a delegate never has.
  if (privileged && !actor.key && (key.owner.type !== 'user' || actor.claims.delegate))
    requireAdmin(actor, `rotate a key with the scope ${privileged}`);
  // A key is never more than itself, even when one of its scopes is dormant.
  if (actor.key?.id !== key.id) assertWithinCaller(granting, key);
}

/** Checks that the actor may give a new key these powers, or change a key's from `current` to them. */
export function assertMayGrant(granting: Granting, wanted: Powers, current?: Current): void {
  const { actor, allowance, catalogue } = granting;
  const added = wanted.scopes.filter((scope) => !current?.scopes.includes(scope));
  pickScopes(actor, catalogue, added);
  const adminOnly = firstAdminOnly(catalogue, added);
  if (adminOnly) requireAdmin(actor, `grant the scope ${adminOnly}`);
  const unplanned = allowance.scopes && firstBeyond(granting, added, allowance.scopes);
  if (unplanned)
    throw forbidden(`The plan ${allowance.plan} does not include the scope ${unplanned}`, 'EXCEEDS_PLAN');

  const { RATE_LIMIT_PER_MINUTE } = actor.instance.config;
  if (!current || rateLimitOf(granting, wanted) > rateLimitOf(granting, current)) {
    if (current?.rate_limit_set_by_admin) requireAdmin(actor, 'loosen a rate limit that an admin set');
    if ((wanted.rate_limit_per_minute ?? 0) > RATE_LIMIT_PER_MINUTE) {
      requireAdmin(actor, `set rate_limit_per_minute above the default of ${RATE_LIMIT_PER_MINUTE}`);
    }
  }
  if (current?.quota_set_by_admin && !quotaWithin(wanted.quota, current.quota)) {
    requireAdmin(actor, 'loosen a quota that an admin set');
  }
  if (current?.limits_set_by_admin && firstLoosened(wanted.limits, current.limits)) {
    requireAdmin(actor, 'loosen limits that an admin set');
  }
  assertWithinCaller(granting, wanted);
}
