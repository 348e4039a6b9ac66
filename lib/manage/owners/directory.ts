import { identifyUser } from '../actors/identify';
import { conflict, NexusError } from '../../platform/base/errors';
import { UUID_PATTERN } from '../../platform/base/ids';
import { privilegedDb } from '../../platform/db/database';
import { folded } from '../../platform/db/folding';
import { quickQuery } from '../../platform/db/pools';
import { excerpt } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';

// These see every owner, so a caller checks the actor's permission first.

/** The Supabase user id in `user:<id>`, or in a bare id. */
export function userIdIn(text: string): string | undefined {
  const id = text
    .trim()
    .toLowerCase()
    .replace(/^user:/, '');
  return UUID_PATTERN.test(id) ? id : undefined;
}

export function tieAmong(accounts: { id: string }[], email: string): NexusError {
  const ids = accounts.map(({ id }) => `user:${id}`).sort();
  return conflict('AMBIGUOUS_NAME', `Several accounts have the email ${excerpt(email)}: ${ids.join(', ')}`);
}

export function accountsNamed(instance: Instance, emailOrId: string) {
  const id = userIdIn(emailOrId);
  const text = id
    ? 'select id, confirmed_at is not null as confirmed from auth.users where id = $1'
    : 'select id, confirmed from eco_private.accounts_by_email($1)';
  return quickQuery<{ id: string; confirmed: boolean }>(instance, text, [id ?? emailOrId.trim()]);
}

const howNamed = (emailOrId: string) => `${userIdIn(emailOrId) ? 'id' : 'email'} ${excerpt(emailOrId)}`;

const noSuchUser = (emailOrId: string) =>
  new NexusError(404, 'NOT_FOUND', `No active user has the ${howNamed(emailOrId)}. They must sign up first`);

/** The Supabase id of the account that an email or an id names. Whoever is to be trusted with more must be `confirmed`. */
export async function findAccountId(instance: Instance, emailOrId: string, { confirmed = false } = {}) {
  const accounts = await accountsNamed(instance, emailOrId);
  if (accounts.length > 1) throw tieAmong(accounts, emailOrId);
  const [account] = accounts;
  if (!account) throw noSuchUser(emailOrId);
  if (confirmed && !account.confirmed)
    throw conflict('UNCONFIRMED_ACCOUNT', `The account with the ${howNamed(emailOrId)} is not confirmed yet`);
  return account.id;
}

/** The same user's identity, if they are active. */
export async function findUser(instance: Instance, emailOrId: string, options?: { confirmed?: boolean }) {
  const identity = await identifyUser(instance, await findAccountId(instance, emailOrId, options));
  if (identity) return identity;
  throw noSuchUser(emailOrId);
}

export async function findOrgId(instance: Instance, nameOrId: string): Promise<string> {
  const named = nameOrId.trim();
  const [org, ...others] = await privilegedDb(instance)
    .selectFrom('eco_identities')
    .select('eco_id')
    .where('type', '=', 'org')
    .where('deleted_at', 'is', null)
    .where((eb) => eb('eco_id', '=', named).or(folded(eb.ref('label')), '=', folded(named)))
    .orderBy((eb) => eb('eco_id', '=', named), 'desc')
    .limit(5)
    .execute();
  if (!org)
    throw new NexusError(404, 'NOT_FOUND', `No organization has the name or id "${excerpt(nameOrId)}"`);
  if (others.length === 0 || org.eco_id === named) return org.eco_id;
  const ids = [org, ...others].map(({ eco_id }) => eco_id).join(', ');
  throw conflict(
    'AMBIGUOUS_NAME',
    `Several organizations are named "${excerpt(nameOrId)}". Use an id: ${ids}`,
  );
}
