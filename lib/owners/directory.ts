import { quickQuery } from '../db/pools';
import { ApiError, conflict } from '../errors';
import { excerpt } from '../fields';
import { identifyUser, type UserIdentity } from './actors';

// These see every owner, so a caller checks the actor's permission first.

export async function findUserByEmail(email: string): Promise<UserIdentity> {
  // Supabase Auth stores addresses in lower case.
  const text = 'select id from eco_private.active_users where email = lower($1) limit 1';
  const [user] = await quickQuery<{ id: string }>(text, [email.trim()]);
  const identity = user && (await identifyUser(user.id));
  if (identity) return identity;
  throw new ApiError(
    404,
    'NOT_FOUND',
    `No active user has the email ${excerpt(email)}. They must sign up first`,
  );
}

export async function findOrgId(nameOrId: string): Promise<string> {
  const [org, ...others] = await quickQuery<{ eco_id: string }>(
    `select eco_id from public.eco_identities
    where type = 'org' and (eco_id = $1 or lower(label collate "und-x-icu") = lower($1 collate "und-x-icu"))
    order by eco_id = $1 desc limit 5`,
    [nameOrId.trim()],
  );
  if (!org) throw new ApiError(404, 'NOT_FOUND', `No organization has the name or id "${excerpt(nameOrId)}"`);
  if (others.length === 0 || org.eco_id === nameOrId.trim()) return org.eco_id;
  const ids = [org, ...others].map(({ eco_id }) => eco_id).join(', ');
  throw conflict(
    'AMBIGUOUS_NAME',
    `Several organizations are named "${excerpt(nameOrId)}". Use an id: ${ids}`,
  );
}
