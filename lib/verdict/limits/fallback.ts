import type { Instance } from '../../platform/instance/instance';
import { type Claim, type ClaimResult, probe, type RateLimiter } from './limiter';

const PROBE_INTERVAL_MS = 500;

/** Counts in Redis, and in Postgres from Redis's first failure until it answers again. */
export class FallbackLimiter implements RateLimiter {
  failing = false;
  #nextProbeAt = 0;

  constructor(
    private readonly instance: Instance,
    private readonly redis: RateLimiter,
    private readonly postgres: RateLimiter,
  ) {}

  async take(claims: Claim[]): Promise<ClaimResult[]> {
    if (!this.failing) {
      try {
        return await this.redis.take(claims);
      } catch (err) {
        this.failing = true;
        this.instance.metrics.redisFailing(true);
        this.instance.log.warn({ err }, 'Redis failed: counting rate limits in Postgres until it is back');
      }
    }
    if (performance.now() >= this.#nextProbeAt) void this.#probe(claims);
    return this.postgres.take(claims);
  }

  /** Asks for nothing, beside the traffic, so that no request waits on a Redis that may still be down. */
  async #probe(claims: Claim[]): Promise<void> {
    this.#nextProbeAt = Infinity;
    const reads = claims.map(({ tag, windows }) => ({
      tag,
      windows: windows.map((each) => ({ ...each, amount: 0 })),
    }));
    try {
      await this.redis.take([...reads, probe()]);
      this.failing = false;
      this.instance.metrics.redisFailing(false);
      this.instance.log.info({}, 'Redis is back: counting rate limits in it again');
    } catch (err) {
      this.instance.log.debug({ err }, 'Redis is still failing');
    }
    this.#nextProbeAt = performance.now() + PROBE_INTERVAL_MS;
  }
}
