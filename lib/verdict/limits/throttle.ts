import { NexusError } from '../../platform/base/errors';
import { WINDOWS } from '../../platform/base/limits';
import { secondsUntil } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { takeWindows } from './windows';

/** Throws a 429 once `subject` has done something `limit` times in a minute. `things` names it, in the plural. */
export async function throttle(
  instance: Instance,
  subject: string,
  limit: number,
  things: string,
): Promise<void> {
  const take = { name: `${things}:${subject}`, limit, amount: 1, spanMs: WINDOWS.minute };
  const { granted, windows, now } = await takeWindows(instance, { tag: take.name, windows: [take] });
  if (granted) return;
  const resetAt = windows[0]?.resetAt ?? now;
  const error = new NexusError(429, 'RATE_LIMITED', `At most ${limit} ${things} a minute are accepted`, {
    retryAfter: secondsUntil(resetAt, now),
  });
  throw Object.assign(error, { rateLimit: { limit, remaining: 0, reset: Math.ceil(resetAt / 1000) } });
}
