import { NexusError } from '../base/errors';
import type { HeaderList } from './respond';

/** `reset` is in Unix seconds. */
export interface RateLimit {
  limit: number;
  remaining: number;
  reset: number;
}

export const rateLimitHeaders = ({ limit, remaining, reset }: RateLimit): HeaderList => [
  ['X-RateLimit-Limit', String(limit)],
  ['X-RateLimit-Remaining', String(remaining)],
  ['X-RateLimit-Reset', String(reset)],
];

/** The `X-RateLimit-*` of an error that `throttle` threw. None for any other. */
export const throttleHeaders = (error: unknown) =>
  error instanceof NexusError && 'rateLimit' in error ? rateLimitHeaders(error.rateLimit as RateLimit) : [];
