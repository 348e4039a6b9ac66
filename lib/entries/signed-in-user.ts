import type { JwtPayload } from '@supabase/supabase-js';
import { unavailable } from '../platform/base/errors';
import { withDeadline } from '../platform/concurrency/deadline';
import { hasAccount, isThirdParty } from '../manage/sessions/sign-in-state';

/** A person whom Supabase Auth vouches for. */
export interface SignedInUser {
  id: string;
  /** Null for an account that has none, such as one that signs in by phone. */
  email: string | null;
  /** `aal2` if this sign-in passed a second factor. */
  aal: 'aal1' | 'aal2';
}

interface AuthFailure {
  message: string;
  status?: number | undefined;
  code?: string | undefined;
}

interface Account {
  id: string;
  email?: string | undefined;
  banned_until?: string | null | undefined;
  factors?: { status: string }[] | null | undefined;
}

type AuthAnswer<Data> = Promise<{ data: Data; error: AuthFailure | null }>;

/** What we use of a Supabase client. It is spelt out so that the app's own version of supabase-js fits. */
export interface SupabaseServerClient {
  auth: {
    getSession(): AuthAnswer<{ session: { access_token: string } | null }>;
    getUser(token: string): AuthAnswer<{ user: Account | null }>;
  };
}

/** supabase-js sets no time limit, and retries a refresh for 30 seconds. */
const TIMEOUT_MS = 5000;

/** Whether Auth has judged the sign-in. A throttled call, or a wrong address or API key, says nothing about it. */
function refusesSignIn({ status = 0, code, message }: AuthFailure): boolean {
  if (status === 401) return !message.includes('API key');
  return status === 400 || status === 403 || code === 'user_not_found';
}

async function ask<Data>(call: AuthAnswer<Data>): Promise<Data> {
  const { data, error } = await withDeadline(call, TIMEOUT_MS, 'Supabase Auth').catch((cause: unknown) => {
    throw unavailable(cause, 'Supabase Auth');
  });
  if (error && !refusesSignIn(error)) throw unavailable(error, 'Supabase Auth');
  return data;
}

/** What a token says of itself, or nothing if it is no JWT. */
function unverifiedClaims(token: string): JwtPayload | undefined {
  const payload = /^[\w-]+\.([\w-]+)\.[\w-]+$/.exec(token)?.[1] ?? '';
  try {
    return (JSON.parse(Buffer.from(payload, 'base64url').toString()) as JwtPayload | null) ?? undefined;
  } catch {
    return undefined;
  }
}

const isBanned = ({ banned_until }: Account) => Date.parse(banned_until ?? '') > Date.now();
const hasSecondFactor = ({ factors }: Account) => factors?.some(({ status }) => status === 'verified');

/**
 * The person who is signed in to the app's server client, if they may manage keys. Use it in place of
 * `supabase.auth.getUser()`, which also accepts sign-ins that should never be traded for a lasting key.
 *
 * It gives null for nobody, an anonymous or banned user, a third-party app's token, and a sign-in that lacks the
 * account's second factor. If Supabase Auth cannot say, it throws a `NexusError` with status 503.
 *
 * @example
 * const user = await signedInUser(await createClient());
 */
export async function signedInUser(supabase: SupabaseServerClient): Promise<SignedInUser | null> {
  if (typeof supabase?.auth?.getSession !== 'function') {
    throw new TypeError(
      'signedInUser takes a Supabase client. If yours is made by an async function, await it',
    );
  }
  // The visitor can write anything in the cookie. We take only its token, and believe that once Auth has.
  const token = (await ask(supabase.auth.getSession())).session?.access_token;
  const claims = token && unverifiedClaims(token);
  if (!claims || !hasAccount(claims) || isThirdParty(claims)) return null;

  const { user } = await ask(supabase.auth.getUser(token));
  if (!user || isBanned(user)) return null;
  const aal = claims.aal === 'aal2' ? 'aal2' : 'aal1';
  if (aal === 'aal1' && hasSecondFactor(user)) return null;
  return { id: user.id, email: user.email || null, aal };
}
