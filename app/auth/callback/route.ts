import { redirect } from 'next/navigation';
import type { NextRequest } from 'next/server';
import { pathAfterLink } from '@/components/auth/links';
import { safeNextPath, withNext } from '@/lib/supabase/next-path';
import { getAuth } from '@/lib/supabase/server';

const LINK_TYPES = ['signup', 'email', 'recovery', 'invite', 'magiclink', 'email_change'] as const;

async function redeem(query: URLSearchParams) {
  const code = query.get('code');
  const tokenHash = query.get('token_hash');
  const type = LINK_TYPES.find((known) => known === query.get('type'));
  if (tokenHash && type) return (await getAuth()).verifyOtp({ token_hash: tokenHash, type });
  if (code) return (await getAuth()).exchangeCodeForSession(code);
  const refusal = query.get('error_code') ?? query.get('error');
  return refusal ? { error: { code: refusal } } : undefined;
}

/** Where links in emails and social sign-ins come back to. */
export async function GET({ nextUrl: { searchParams: query } }: NextRequest) {
  const next = safeNextPath(query.get('next'));
  const result = await redeem(query);
  // Invitations and Supabase Lite put the session in the fragment, which browsers keep across a redirect.
  if (!result) redirect(withNext('/auth/finish', next));
  redirect(pathAfterLink(query.get('type'), next, result.error));
}
