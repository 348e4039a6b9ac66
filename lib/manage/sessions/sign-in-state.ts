import type { JwtPayload } from '@supabase/supabase-js';
import { erasedNames } from '../../verdict/credentials/erased-name';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';

/** Supabase's OAuth server gives other apps a token for the user, which only this claim tells from the user's own. */
export const isThirdParty = (claims: JwtPayload) => Boolean(claims.client_id);

/** The token of `accessTokenFor` names a personal key's user, and must not have that user's powers. */
const standsForKey = (claims: JwtPayload) => 'eco_key' in claims && !claims.session_id;

/** An anonymous sign-in is a visitor without an account, and must not mint keys. */
export const hasAccount = (claims: JwtPayload) =>
  claims.role === 'authenticated' && !claims.is_anonymous && !standsForKey(claims);

export type SignInState = 'signed-in' | 'awaits-second-factor' | 'signed-out';

/** How Supabase Auth writes that a token belongs to no session. */
const NO_SESSION = '00000000-0000-0000-0000-000000000000';

/** What a valid token does not say, and Postgres does: whether its sign-in has ended, or lacks a second factor. */
export async function signInStateOf(instance: Instance, claims: JwtPayload): Promise<SignInState> {
  const { sub, aal, iat, session_id } = claims;
  const session = session_id && session_id !== NO_SESSION ? session_id : null;
  const [row] = await quickQuery<{ ended: boolean; awaits: boolean }>(
    instance,
    `select eco_private.sign_in_ended($1, $2, to_timestamp($3), $4) as ended,
      eco_private.awaits_second_factor($1, $5) as awaits`,
    [sub, session, iat, erasedNames(instance, 'user_id', sub), aal],
  );
  if (!row || row.ended) return 'signed-out';
  return row.awaits ? 'awaits-second-factor' : 'signed-in';
}
