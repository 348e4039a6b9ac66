import { redirect } from 'next/navigation';
import type { NextRequest } from 'next/server';
import { pathAfterLink } from '@/components/auth/links';
import { safeNextPath, withNext } from '@/lib/platform/supabase/next-path';
import { getAuth } from '@/components/auth/session';

async function redeem(query: URLSearchParams) {
  const code = query.get('code');
  // A code needs no confirming: it works only in the browser that asked for it.
  if (code) return (await getAuth()).exchangeCodeForSession(code);
  const refusal = query.get('error_code') ?? query.get('error');
  return refusal ? { error: { code: refusal } } : undefined;
}

/** Where links in emails and social sign-ins come back to. */
export async function GET({ nextUrl: { searchParams: query } }: NextRequest) {
  const next = safeNextPath(query.get('next'));
  const token_hash = query.get('token_hash');
  if (token_hash) redirect(withNext('/auth/finish', next, { token_hash, type: query.get('type') ?? '' }));
  const result = await redeem(query);
  // Invitations and Supabase Lite put the session in the fragment, which browsers keep across a redirect.
  if (!result) redirect(withNext('/auth/finish', next));
  redirect(pathAfterLink(query.get('type'), next, result.error));
}
