import type { JwtPayload } from '@supabase/supabase-js';
import { quickQuery } from '../db/pools';
import type { Instance } from '../instance/instance';

/** Supabase's OAuth server gives other apps a token for the user, which only this claim tells from the user's own. */
export const isThirdParty = (claims: JwtPayload) => Boolean(claims.client_id);

/** The token of `accessTokenFor` names a personal key's user, and must not have that user's powers. */
const standsForKey = (claims: JwtPayload) => 'eco_key' in claims && !claims.session_id;

/** An anonymous sign-in is a visitor without an account, and must not mint keys. */
export const hasAccount = (claims: JwtPayload) =>
  claims.role === 'authenticated' && !claims.is_anonymous && !standsForKey(claims);

/** Whether the user has a second factor that this token has not passed. The token does not say, so Postgres does. */
export async function awaitsSecondFactor(instance: Instance, { sub, aal }: JwtPayload): Promise<boolean> {
  const text = 'select eco_private.awaits_second_factor($1, $2) as awaits';
  const [row] = await quickQuery<{ awaits: boolean }>(instance, text, [sub, aal]);
  return row?.awaits !== false;
}
