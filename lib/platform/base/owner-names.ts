import { ID_PATTERN, SYSTEM_ID, UUID_PATTERN } from './ids';

export const TENANT_PREFIX = 'tenant:';

const OWNER_FORMS = 'an owner id, "tenant:" and your own id, "user:" and a Supabase user id, or "system"';
const TENANT_ID = /^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]{1,255}$/u;

export interface OwnerName {
  column: 'eco_id' | 'user_id' | 'external_id';
  value: string;
}

/** The column of `eco_identities` by which a text names an owner, and its value there. */
export function readOwnerName(text: string): OwnerName | undefined {
  if (text === 'system') return { column: 'eco_id', value: SYSTEM_ID };
  if (ID_PATTERN.test(text)) return { column: 'eco_id', value: text };
  if (text.startsWith(TENANT_PREFIX)) {
    const value = text.slice(TENANT_PREFIX.length);
    return TENANT_ID.test(value) ? { column: 'external_id', value } : undefined;
  }
  const userId = text.startsWith('user:') ? text.slice('user:'.length).toLowerCase() : '';
  return UUID_PATTERN.test(userId) ? { column: 'user_id', value: userId } : undefined;
}

/** What is wrong with a text that names no owner. */
export const whyNoOwner = (text: string) =>
  text.startsWith(TENANT_PREFIX)
    ? 'must have a tenant id of 1 to 255 printable characters after "tenant:"'
    : `must be ${OWNER_FORMS}`;
