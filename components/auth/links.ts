import type { AuthError } from '@supabase/supabase-js';
import { AUTH_UNAVAILABLE, TOO_MANY_ATTEMPTS } from '@/lib/platform/supabase/failures';
import { HOME_PATH, withNext } from '@/lib/platform/supabase/next-path';
import type { LinkProblem } from './messages';

export const RESET_PATH = '/reset-password';

function problemOf({ code }: Pick<AuthError, 'code'>): LinkProblem {
  if (code === AUTH_UNAVAILABLE) return 'unavailable';
  if (code === TOO_MANY_ATTEMPTS) return 'throttled';
  if (code === 'access_denied') return 'refused';
  return code === 'pkce_code_verifier_not_found' ? 'other-browser' : 'expired';
}

/** Where someone lands once their link from Supabase Auth has been redeemed, or could not be. */
export function pathAfterLink(type: string | null, next: string, error: Pick<AuthError, 'code'> | null) {
  if (error) return withNext('/login', next === RESET_PATH ? HOME_PATH : next, { problem: problemOf(error) });
  return type === 'recovery' || type === 'invite' ? RESET_PATH : next;
}
