import type { Factor, JwtPayload } from '@supabase/supabase-js';
import { cookies, headers } from 'next/headers';
import { cache } from 'react';
import { defaultInstance } from '@/lib/entries/default-instance';
import { createAuthClient } from '@/lib/manage/sessions/client';
import {
  hasAccount,
  isThirdParty,
  type SignInState,
  signInStateOf,
} from '@/lib/manage/sessions/sign-in-state';
import { AUTH_UNAVAILABLE } from '@/lib/platform/supabase/failures';

export interface Account {
  id: string;
  email: string;
  claims: JwtPayload;
  /** The verified ones. */
  factors: Factor[];
}

export type Viewer =
  | ({ state: 'signed-in' } & Account)
  | ({ state: 'awaits-second-factor' } & Account)
  | { state: 'signed-out' }
  | { state: 'unavailable' };

const claimsOf = (token: string) =>
  JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString()) as JwtPayload;

const nobody = (error: { code?: string } | null): Viewer =>
  error?.code === AUTH_UNAVAILABLE ? { state: 'unavailable' } : { state: 'signed-out' };

/** Who is asking for this page, as Supabase Auth vouches. Asked once a request. */
export const getViewer = cache(async (): Promise<Viewer> => {
  const store = await cookies();
  // A page cannot write cookies. The middleware has already refreshed them.
  const auth = createAuthClient(defaultInstance, await headers(), {
    getAll: () => store.getAll(),
    setAll: () => undefined,
  });
  const stored = await auth.getSession();
  const token = stored.data.session?.access_token;
  if (!token) return nobody(stored.error);
  const { data, error } = await auth.getUser(token);
  if (!data.user) return nobody(error);

  const claims = claimsOf(token);
  if (!hasAccount(claims) || isThirdParty(claims)) return { state: 'signed-out' };
  const { id, email } = data.user;
  const factors = data.user.factors?.filter(({ status }) => status === 'verified') ?? [];
  // With Postgres down, go by Auth's list, so that the page can open and say what is wrong.
  const state = await signInStateOf(defaultInstance, claims).catch((): SignInState =>
    factors.length > 0 && claims.aal !== 'aal2' ? 'awaits-second-factor' : 'signed-in',
  );
  return state === 'signed-out' ? { state } : { state, id, email: email || id, claims, factors };
});
