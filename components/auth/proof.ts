import { headers } from 'next/headers';
import { quickQuery } from '@/lib/platform/db/pools';
import { defaultInstance } from '@/lib/entries/default-instance';
import { createAuthClient } from '@/lib/manage/sessions/client';
import type { Account } from './viewer';

const LINK_SECONDS = 15 * 60;

/** How Auth names a sign-in by a mailed link: by its kind under PKCE, and otherwise `otp`. */
const LINK_METHODS = ['recovery', 'invite', 'magiclink', 'otp'];

// For tokens that do not say how they were got, as Supabase Lite's do not. A used link leaves its time behind.
const BEGAN_WITH_RECOVERY = `
  select from auth.sessions s join auth.users u on u.id = s.user_id
  where s.id = $1 and s.created_at > now() - make_interval(secs => $2) and coalesce(u.recovery_token, '') = ''
    and s.created_at between u.recovery_sent_at and u.recovery_sent_at + interval '1 hour'`;

/** Whether this session began a moment ago with a mailed link. Auth's word counts, never the link's own `type`. */
export async function linkJustUsed({ claims: { amr, session_id } }: Account): Promise<boolean> {
  if (!amr)
    return (await quickQuery(defaultInstance, BEGAN_WITH_RECOVERY, [session_id, LINK_SECONDS])).length > 0;
  const since = Date.now() / 1000 - LINK_SECONDS;
  return amr.some(
    (step) => typeof step === 'object' && LINK_METHODS.includes(step.method) && step.timestamp > since,
  );
}

/** Tries the password in a session of its own, which leaves the browser's, and its second factor, as they are. */
export async function checkPassword({ id, email }: Account, password: string, captchaToken?: string) {
  const auth = createAuthClient(defaultInstance, await headers(), {
    getAll: () => [],
    setAll: () => undefined,
  });
  const { data, error } = await auth.signInWithPassword({ email, password, options: { captchaToken } });
  if (error) return error.code === 'invalid_credentials' ? 'wrong' : error;
  await auth.signOut({ scope: 'local' });
  // An SSO account can share its address with another account.
  return data.user.id === id ? 'right' : 'wrong';
}
