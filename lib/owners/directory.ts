import { privilegedDb } from '../db/database';
import { folded } from '../db/folding';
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
  const named = nameOrId.trim();
  const [org, ...others] = await privilegedDb
    .selectFrom('eco_identities')
    .select('eco_id')
    .where('type', '=', 'org')
    .where((eb) => eb('eco_id', '=', named).or(folded(eb.ref('label')), '=', folded(named)))
    .orderBy((eb) => eb('eco_id', '=', named), 'desc')
    .limit(5)
    .execute();
  if (!org) throw new ApiError(404, 'NOT_FOUND', `No organization has the name or id "${excerpt(nameOrId)}"`);
  if (others.length === 0 || org.eco_id === named) return org.eco_id;
  const ids = [org, ...others].map(({ eco_id }) => eco_id).join(', ');
  throw conflict(
    'AMBIGUOUS_NAME',
    `Several organizations are named "${excerpt(nameOrId)}". Use an id: ${ids}`,
  );
}
