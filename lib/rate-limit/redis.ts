import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { withDeadline } from '../deadline';
import { getLog } from '../log';
import { type Demand, type Grant, type RateLimiter, WINDOW_MS } from './limiter';

const TIMEOUT_MS = 1000;
const STALE = -1;

// The twin of eco_private.take_rate_limits. The value is a list of (last admission, count), oldest first.
const TAKE = `
local limit, wanted, window, deadline = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local time = redis.call('TIME')
local clock = time[1] * 1000 + math.floor(time[2] / 1000)
if deadline > 0 and clock > deadline then return {${STALE}, 0, 0, clock} end

local packed = redis.call('GET', KEYS[1])
local stored = packed and cmsgpack.unpack(packed) or {}
local now = math.max(clock, stored[#stored - 1] or 0)
local live, used = {}, 0
for i = 1, #stored, 2 do
  if stored[i] + window >= now then
    live[#live + 1] = stored[i]
    live[#live + 1] = stored[i + 1]
    used = used + stored[i + 1]
  end
end

local granted = math.max(0, math.min(wanted, limit - used))
if granted > 0 then
  local newest, bucket = #live - 1, math.floor(window / 60)
  if newest < 1 or math.floor(live[newest] / bucket) ~= math.floor(now / bucket) then newest = newest + 2 end
  live[newest] = now
  live[newest + 1] = (live[newest + 1] or 0) + granted
  used = used + granted
  redis.call('SET', KEYS[1], cmsgpack.pack(live), 'PX', window + 1000)
end

local oldest, still_used = 1, used - (live[2] or 0)
while oldest + 2 < #live and still_used >= limit do
  oldest = oldest + 2
  still_used = still_used - live[oldest + 1]
end
return {granted, used, (live[oldest] or now) + window, now}`;

interface TakeCommand {
  take(key: string, ...args: number[]): Promise<[number, number, number, number]>;
}

function connect(url: string, cluster: boolean): Redis | Cluster {
  const retryStrategy = (attempt: number) => Math.min(attempt * 100, 1000);
  // A command that Redis missed is counted in Postgres instead, so it must never be queued or sent again.
  const noReplay = { autoResendUnfulfilledCommands: false, maxRetriesPerRequest: 0 };
  const node: RedisOptions = { ...noReplay, connectTimeout: 2000, socketTimeout: 5000 };
  if (!cluster) return new Redis(url, { ...node, enableOfflineQueue: false, retryStrategy });

  const { protocol, hostname, port, username, password } = new URL(url);
  return new Cluster([{ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 6379) }], {
    enableOfflineQueue: false,
    clusterRetryStrategy: retryStrategy,
    redisOptions: {
      ...node,
      // Shorter than the wait between attempts, or these timers overlap and keep a script alive for ever.
      disconnectTimeout: 200,
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      tls: protocol === 'rediss:' ? {} : undefined,
    },
  });
}

/** Lets a script end while Redis is idle or away. During a command, its deadline keeps the process alive. */
function allowExit(client: Redis | Cluster): void {
  // ioredis has no option for this, and does not publish its timer.
  const internals = client as unknown as { reconnectTimeout?: NodeJS.Timeout | null };
  client.on('reconnecting', () => internals.reconnectTimeout?.unref());
  if (client instanceof Cluster) client.on('+node', allowExit);
  else client.on('connect', () => client.stream.unref());
}

export class RedisLimiter implements RateLimiter {
  readonly #redis: (Redis | Cluster) & TakeCommand;
  readonly #windowMs: number;
  readonly #firstAttempt: Promise<unknown>;
  /** Redis's clock minus this process's, as of the last reply. It errs high, so no timely command looks late. */
  #clockOffset: number | undefined;

  constructor(url: string, { cluster = false, windowMs = WINDOW_MS } = {}) {
    const redis = connect(url, cluster);
    allowExit(redis);
    redis.defineCommand('take', { numberOfKeys: 1, lua: TAKE });
    redis.on('error', (err: Error) => getLog().debug({ err }, 'Redis connection error'));
    this.#redis = redis as typeof redis & TakeCommand;
    this.#windowMs = windowMs;
    // Without this wait the first requests would be counted in Postgres, on top of Redis's allowance.
    const settled = new Promise((resolve) => redis.once('ready', resolve).once('error', resolve));
    this.#firstAttempt = withDeadline(settled, TIMEOUT_MS, 'Redis').catch(() => undefined);
  }

  async take(demands: Demand[]): Promise<Grant[]> {
    await this.#firstAttempt;
    // A frozen Redis runs what is in its socket when it wakes. The deadline makes those commands do nothing.
    const offset = this.#clockOffset;
    const deadline = offset === undefined ? 0 : Math.ceil(performance.now() + offset + TIMEOUT_MS);
    // One write for the batch. A cluster's commands go to different sockets.
    const socket =
      this.#redis instanceof Redis && this.#redis.status === 'ready' ? this.#redis.stream : undefined;
    socket?.cork();
    const grants = Promise.all(demands.map((demand) => this.#takeOne(demand, deadline)));
    socket?.uncork();
    return withDeadline(grants, TIMEOUT_MS, 'Redis');
  }

  async #takeOne({ subject, limit, wanted }: Demand, deadline: number): Promise<Grant> {
    const sentAt = performance.now();
    const key = `nexus:rate:${subject}`;
    const [granted, used, resetAt, now] = await this.#redis.take(
      key,
      limit,
      wanted,
      this.#windowMs,
      deadline,
    );
    this.#clockOffset = now - sentAt;
    if (granted === STALE) throw new Error('Redis received the command too late');
    return { granted, used, resetAt, now };
  }

  close(): void {
    this.#redis.disconnect();
  }
}
