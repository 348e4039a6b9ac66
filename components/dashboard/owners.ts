import type { ApiKey } from '@/lib/manage/keys/objects';
import type { Profile } from '@/lib/manage/owners/profile';

/** Decides only which buttons to offer. The API decides what happens. */
export const manages = (me: Profile, ownerId: string) =>
  me.admin || me.id === ownerId || me.orgs.some((org) => org.id === ownerId && org.role === 'admin');

/** The list in which the viewer finds this owner's keys. */
export function listPath(me: Profile, { id, type }: ApiKey['owner']) {
  if (id === me.id) return '/api-keys';
  if (me.orgs.some((org) => org.id === id)) return `/api-keys?owner=${id}`;
  return type === 'system' ? '/admin/api-keys?owner=system' : `/admin/owners/${id}`;
}

export const OWNER_KINDS: Record<ApiKey['owner']['type'], string> = {
  tenant: 'Tenant',
  org: 'Organization',
  user: 'User',
  system: 'System',
};
