import { sql } from 'kysely';
import { z } from 'zod';
import type { Actor } from '../actors/actor';
import { identifyTenant, identifyUser } from '../actors/identify';
import { forbidden, invalid, notFound } from '../../platform/base/errors';
import { SYSTEM_ID } from '../../platform/base/ids';
import { OWNER_TYPES, type OwnerType } from '../../platform/base/verdicts';
import { type Db, lockName } from '../../platform/db/database';
import { readOwnerName, TENANT_PREFIX, whyNoOwner } from '../../platform/base/owner-names';

export const ownerTypeField = z.enum(OWNER_TYPES);

const namesOwner = (text: string) => readOwnerName(text) !== undefined;
const explained = { error: ({ input }: { input: unknown }) => whyNoOwner(String(input)) };

export const ownerField = z.string().refine(namesOwner, explained);
export const ownerFilterField = z
  .string()
  .refine((owner) => owner === 'all' || namesOwner(owner), explained)
  .describe('An owner, or for admins "all"');

export interface Owner {
  id: string;
  type: OwnerType;
  label: string;
  userId: string | null;
  externalId: string | null;
  enabled: boolean;
  /** Such an owner is found only by its id, for what it has left behind. */
  deleted: boolean;
  /** Whether the actor may change this owner's keys, as opposed to only reading them. */
  manageable: boolean;
}

/** The owner that a text names, as things stand. One that the actor cannot see is not found. */
export async function findKnownOwner(db: Db, named: string): Promise<Owner> {
  const name = readOwnerName(named);
  if (!name) throw named.startsWith(TENANT_PREFIX) ? invalid('owner', whyNoOwner(named)) : notFound('Owner');
  const owner = await db
    .selectFrom('eco_identities')
    .select(['eco_id as id', 'type', 'label', 'user_id as userId', 'external_id as externalId', 'enabled'])
    .select([
      sql<boolean>`deleted_at is not null`.as('deleted'),
      sql<boolean>`eco_private.is_admin('keys.write') or eco_id in (select eco_private.managed_owner_ids())`.as(
        'manageable',
      ),
    ])
    .where(name.column, '=', name.value)
    .$if(name.column === 'external_id', (query) => query.where('deleted_at', 'is', null))
    .$narrowType<{ type: OwnerType }>()
    .executeTakeFirst();
  if (owner) return owner;
  throw name.value === SYSTEM_ID && name.column === 'eco_id'
    ? forbidden('Only an admin can act for the system')
    : notFound('Owner');
}

/** The owner that a request names, or else the actor's own. An admin's request is a user's or tenant's first use. */
export async function findOwner(db: Db, actor: Actor, named = actor.ownerId): Promise<Owner> {
  const name = actor.admin ? readOwnerName(named) : undefined;
  if (name?.column === 'user_id') await identifyUser(actor.instance, name.value);
  if (name?.column === 'external_id') await identifyTenant(actor.instance, name.value);
  return findKnownOwner(db, named);
}

/** The id of the owner that a list is for, or `all`, which only an admin may ask for. */
export async function ownerOrAll(db: Db, actor: Actor, named: string | undefined, toDo: string) {
  if (named !== 'all') return (await findOwner(db, actor, named)).id;
  requireAdmin(actor, toDo);
  return named;
}

export function assertExists(owner: Owner): Owner {
  if (owner.deleted) throw notFound('Owner');
  return owner;
}

/** What to call an owner that has members, to one of them. */
export const groupName = (ownerId: string) => (ownerId.startsWith('eco_org_') ? 'organization' : 'team');

export async function findManagedOwner(db: Db, actor: Actor, named?: string): Promise<Owner> {
  const owner = assertExists(await findOwner(db, actor, named));
  if (!owner.manageable) throw forbidden(`Only an admin of this ${groupName(owner.id)} can do that`);
  return owner;
}

/**
 * Serialises changes to an owner's keys, webhooks or members, with each other and with its deletion. Take it
 * before any row's lock, and read the owner afterwards.
 */
export const lockOwners = (db: Db, things: 'keys' | 'webhooks' | 'members', ownerId: string) =>
  lockName(db, `${things} of ${encodeURIComponent(ownerId)}`);

/** The owner that a request names, as it is once its `things` are locked. */
export async function lockManagedOwner(db: Db, actor: Actor, things: 'keys' | 'webhooks', named?: string) {
  const { id } = await findManagedOwner(db, actor, named);
  await lockOwners(db, things, id);
  return findManagedOwner(db, actor, id);
}

export function requireAdmin(actor: Actor, toDo: string): void {
  if (!actor.admin) throw forbidden(`Only an admin can ${toDo}`);
}

/** An owner's standing binds its live keys too, so a test key has no say in it. */
export function assertMayChangeOwners(actor: Actor, toDo: string): void {
  requireAdmin(actor, toDo);
  if (actor.key?.test_mode) throw forbidden(`A test key cannot ${toDo}`, 'EXCEEDS_CALLER');
}
