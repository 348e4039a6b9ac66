import { invalid } from '../../lib/platform/base/errors';
import { defaultInstance } from '../../lib/entries/default-instance';
import { findAccountId, findOrgId, findUser } from '../../lib/manage/owners/directory';
import { TENANT_PREFIX } from '../../lib/platform/base/owner-names';

export interface OwnerOptions {
  user?: string;
  org?: string;
  tenant?: string;
  system?: boolean;
  owner?: string;
}

/** The `owner` field for whichever of --user, --org, --tenant, --system and --owner was given. */
export async function namedOwner({ user, org, tenant, system, owner }: OwnerOptions) {
  // A list would take a blank owner for none, and show the system's keys.
  if (owner?.trim() === '') throw invalid('owner', 'must not be empty');
  if (user !== undefined) return (await findUser(defaultInstance, user)).eco_id;
  if (org !== undefined) return findOrgId(defaultInstance, org);
  if (tenant !== undefined) return TENANT_PREFIX + tenant;
  return system ? 'system' : owner;
}

/** The Supabase id of the user whom an email or an id names. */
export async function namedUserId(emailOrId: string | undefined) {
  return emailOrId === undefined ? undefined : findAccountId(defaultInstance, emailOrId);
}

/** Digits as a number. Anything else stays text, for the schema to refuse. */
export const numeric = (text: string | undefined) =>
  (text && /^\d+$/.test(text) ? Number(text) : text) as number | undefined;

export const commaSeparated = (text: string | undefined) =>
  text
    ?.split(',')
    .map((item) => item.trim())
    .filter(Boolean);
