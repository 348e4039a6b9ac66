import { randomUUID } from 'node:crypto';
import { type Cluster, Redis } from 'ioredis';
import { QUIET_MS, withDeadline } from '../../platform/concurrency/deadline';
import type { Logger } from '../../platform/instance/log';
import type { Claim, ClaimResult, RateLimiter } from './limiter';
import { openRedis, type RedisAddress } from './redis-client';
import { REFUND, resultFor, type Group, groupClaims, STALE, TAKE } from './redis-script';

const TIMEOUT_MS = 1000;
/** A new process is slow, and may have a name to look up and TLS to agree. It still leaves Postgres time to count. */
const COLD_START_MS = 2000;
/** How long a quiet connection has to answer before it is taken for dead. */
const PATIENCE_MS = 500;

interface TakeCommand {
  take(keyCount: number, ...keysAndArguments: (number | string)[]): Promise<number[]>;
}

interface Link {
  redis: (Redis | Cluster) & TakeCommand;
  /** Without this wait the first requests would be counted in Postgres, on top of Redis's allowance. */
  firstAttempt: Promise<unknown>;
  /** By the wall clock, which unlike the others moves on while an instance is suspended. */
  heardAt?: number;
  /** Why it is not connected. */
  failure?: Error;
}

function openLink(address: RedisAddress, waitMs: number, log?: Logger): Link {
  const redis = openRedis(address) as Link['redis'];
  redis.defineCommand('take', { lua: TAKE });
  const settled = new Promise((resolve) => {
    for (const event of ['ready', 'error', 'end']) redis.once(event, resolve);
  });
  const link: Link = {
    redis,
    firstAttempt: withDeadline(settled, waitMs, 'Redis').catch(() => undefined),
  };
  redis.on('ready', () => Object.assign(link, { heardAt: Date.now(), failure: undefined }));
  redis.on('error', (err: Error) => {
    link.failure = err;
    log?.debug({ err }, 'Redis connection error');
  });
  return link;
}

export class RedisLimiter implements RateLimiter {
  readonly #address: RedisAddress;
  readonly #log: Logger | undefined;
  #link: Link;
  #closed = false;
  /** Redis's clock at the last reply, and this process's two clocks when that command was sent. */
  #clocks: { redis: number; monotonic: number; wall: number } | undefined;

  constructor(url: string, { cluster, ca, log }: Omit<RedisAddress, 'url'> & { log?: Logger } = {}) {
    this.#address = { url, cluster, ca };
    this.#log = log;
    this.#link = openLink(this.#address, COLD_START_MS, log);
  }

  async take(claims: Claim[]): Promise<ClaimResult[]> {
    const link = this.#link;
    await link.firstAttempt;
    const quiet = link.heardAt !== undefined && Math.abs(Date.now() - link.heardAt) > QUIET_MS;
    if (!quiet) return this.#send(link, claims, TIMEOUT_MS);

    const ticket = randomUUID();
    try {
      return await this.#send(link, claims, PATIENCE_MS, ticket);
    } catch (error) {
      if (this.#closed || (error instanceof Error && error.name === 'ReplyError')) throw error;
      if (this.#link === link) {
        link.redis.disconnect();
        this.#link = openLink(this.#address, TIMEOUT_MS, this.#log);
      }
      const giveUpAt = performance.now() + TIMEOUT_MS;
      await this.#link.firstAttempt;
      return this.#send(this.#link, claims, Math.max(0, Math.round(giveUpAt - performance.now())), ticket);
    }
  }

  /** Redis's time now. It errs high, so that no timely command looks late. */
  #redisTime(): number | undefined {
    if (!this.#clocks) return undefined;
    const { redis, monotonic, wall } = this.#clocks;
    return redis + Math.max(performance.now() - monotonic, Date.now() - wall);
  }

  async #send(link: Link, claims: Claim[], withinMs: number, ticket?: string): Promise<ClaimResult[]> {
    const { redis, failure } = link;
    if (failure && redis.status !== 'ready') throw failure;
    // A frozen Redis runs what is in its socket when it wakes. The deadline makes those commands do nothing.
    const time = this.#redisTime();
    const deadline = time === undefined ? 0 : Math.ceil(time + withinMs);
    const sent = { monotonic: performance.now(), wall: Date.now() };

    const results = new Array<ClaimResult>(claims.length);
    const takeGroup = async ({ claim, places }: Group, nth: number) => {
      const prefix = this.#address.cluster ? `nexus:rate:{${claim.tag}}:` : 'nexus:rate:';
      const keys = claim.windows.map(({ name }) => prefix + name);
      const sizes = claim.windows.flatMap(({ limit, amount, spanMs }) => [limit, amount, spanMs]);
      const reply = await redis.take(
        keys.length,
        ...keys,
        places.length,
        deadline,
        ticket ? `${ticket}:${nth}` : '',
        ...sizes,
      );
      link.heardAt = Date.now();
      this.#clocks = { redis: reply[3] ?? 0, ...sent };
      if (reply[0] === STALE) throw new Error('Redis received the command too late');
      const refund = () => {
        const amounts = claim.windows.flatMap(({ amount, spanMs }) => [amount, spanMs]);
        const refunding = redis.eval(REFUND, keys.length, ...keys, reply[3] ?? 0, ...amounts);
        return withDeadline(refunding, PATIENCE_MS, 'Redis').catch(() => undefined);
      };
      places.forEach((place, turn) => {
        const claimed = (results[place] = resultFor(claim, turn, reply));
        if (claimed.granted) claimed.refund = refund;
      });
    };
    // One write for the batch. A cluster's commands go to different sockets.
    const socket = redis instanceof Redis && redis.status === 'ready' ? redis.stream : undefined;
    socket?.cork();
    const taking = Promise.all(groupClaims(claims).map(takeGroup));
    socket?.uncork();
    await withDeadline(taking, withinMs, 'Redis');
    return results;
  }

  close(): void {
    this.#closed = true;
    this.#link.redis.disconnect();
  }
}
