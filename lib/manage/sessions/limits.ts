import { createHash } from 'node:crypto';
import { addressBucket } from '../../platform/base/addresses';
import type { Instance } from '../../platform/instance/instance';
import { throttle } from '../../verdict/limits/throttle';

/** The calls that Supabase Auth limits by address. A `challenge` always comes with a `verify`, and is not counted. */
export type LimitedCall = 'attempt' | 'refresh' | 'challenge';

export function limitedCall(method: string, { pathname, searchParams }: URL): LimitedCall | undefined {
  if (method === 'GET' || pathname.endsWith('/logout')) return undefined;
  if (pathname.endsWith('/challenge')) return 'challenge';
  return searchParams.get('grant_type') === 'refresh_token' ? 'refresh' : 'attempt';
}

/** With no address to go by, the account. One bucket for all would let any visitor lock out the rest. */
function accountBucket(body: unknown) {
  const { email } = JSON.parse(typeof body === 'string' ? body : '{}') as { email?: string };
  return email && createHash('sha256').update(email.toLowerCase()).digest('base64url');
}

/** Throws a 429 when a visitor has had their share of what Auth allows this server. */
export async function countCall(instance: Instance, call: LimitedCall, ip: string | null, body: unknown) {
  const subject = ip ? addressBucket(ip) : accountBucket(body);
  if (!subject || call === 'challenge') return;
  const limit = instance.config.SIGN_INS_PER_MINUTE;
  // Apart, so that wrong passwords do not stall a neighbour's session. One page can ask for several refreshes.
  await (call === 'refresh'
    ? throttle(instance, subject, 2 * limit, 'refreshes')
    : throttle(instance, subject, limit, 'sign-ins'));
}
