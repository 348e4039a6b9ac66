import type { ApiKey } from '../keys/objects';
import type { Directory } from './grants';

/** The key objects in an operation's body: the body itself, or its list. */
function keysIn(output: unknown): ApiKey[] {
  const { keys } = output as { keys?: unknown };
  const objects = (Array.isArray(keys) ? keys : [output]) as Partial<ApiKey>[];
  return objects.filter((object): object is ApiKey => object.acting_user_status !== undefined);
}

/** Marks the keys whose acting user has left the tenant, which only the app's own table can tell. */
export async function markLeavers(directory: Directory, tenantId: string, output: unknown): Promise<void> {
  const keys = keysIn(output).filter(({ acting_user_status }) => acting_user_status === 'active');
  const users = new Set(keys.map(({ acting_user }) => acting_user as string));
  const leavers = await directory.outsiders(tenantId, [...users]);
  for (const key of keys) if (leavers.includes(key.acting_user as string)) key.acting_user_status = 'left';
}
