import { redirect } from 'next/navigation';
import type { NextRequest } from 'next/server';
import { AUTH_UNAVAILABLE } from '@/lib/supabase/client';
import { HOME_PATH, safeNextPath, withNext } from '@/lib/supabase/next-path';
import { getAuth } from '@/lib/supabase/server';
import type { LinkProblem } from '@/components/auth/messages';

const LINK_TYPES = ['signup', 'email', 'recovery', 'invite', 'magiclink', 'email_change'] as const;

async function redeem(query: URLSearchParams): Promise<LinkProblem | undefined> {
  const code = query.get('code');
  const tokenHash = query.get('token_hash');
  const type = LINK_TYPES.find((known) => known === query.get('type'));
  const auth = await getAuth();

  let result;
  if (tokenHash && type) result = await auth.verifyOtp({ token_hash: tokenHash, type });
  else if (code) result = await auth.exchangeCodeForSession(code);
  else return query.has('error') && query.get('error_code') !== 'otp_expired' ? 'refused' : 'expired';

  if (!result.error) return undefined;
  if (result.error.code === AUTH_UNAVAILABLE) return 'unavailable';
  return result.error.code === 'pkce_code_verifier_not_found' ? 'other-browser' : 'expired';
}

/** Where links in emails and social sign-ins come back to. */
export async function GET({ nextUrl: { searchParams: query } }: NextRequest) {
  const next = safeNextPath(query.get('next'));
  const problem = await redeem(query);
  if (problem) redirect(withNext('/login', next === '/reset-password' ? HOME_PATH : next, { problem }));
  redirect(['recovery', 'invite'].includes(query.get('type') ?? '') ? '/reset-password' : next);
}
