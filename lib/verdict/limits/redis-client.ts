import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';

export interface RedisAddress {
  url: string;
  /** Whether `url` names a node of a cluster. */
  cluster?: boolean;
  /** The PEM text of the root that the server's certificate must lead to. */
  ca?: string;
}

const hostOf = (url: string) => new URL(url).hostname.replace(/^\[|\]$/g, '');

/** A cluster's nodes announce their addresses, while their certificates often bear only the cluster's name. */
function tlsOptions({ url, ca }: RedisAddress, nodeHost = hostOf(url)): ConnectionOptions | undefined {
  if (new URL(url).protocol !== 'rediss:') return undefined;
  const host = hostOf(url);
  return {
    ca,
    servername: [nodeHost, host].find((name) => !isIP(name)),
    checkServerIdentity: (_, cert) => checkServerIdentity(nodeHost, cert) && checkServerIdentity(host, cert),
  };
}

const nodeOptions = (address: RedisAddress): RedisOptions => ({
  // A command that Redis missed is counted in Postgres instead, so ioredis must never queue or resend it.
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  connectTimeout: 2000,
  socketTimeout: 5000,
  // Shorter than the wait between attempts, or these timers overlap and keep a script alive for ever.
  disconnectTimeout: 200,
  tls: tlsOptions(address),
});

const retryStrategy = (attempt: number) => Math.min(attempt * 100, 1000);

/** A client of the one server that the address names. */
export const openNode = (address: RedisAddress) =>
  new Redis(address.url, { ...nodeOptions(address), enableOfflineQueue: false, retryStrategy });

function openCluster(address: RedisAddress): Cluster {
  const { port, username, password } = new URL(address.url);
  const cluster = new Cluster([{ host: hostOf(address.url), port: Number(port || 6379) }], {
    enableOfflineQueue: false,
    clusterRetryStrategy: retryStrategy,
    // ioredis would swap the name for its first address, and never try the others.
    dnsLookup: (name, use) => use(null, name),
    redisOptions: {
      ...nodeOptions(address),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
    },
  });
  return cluster.on('+node', ({ options }: Redis) => (options.tls = tlsOptions(address, options.host)));
}

/** Lets a script end while Redis is idle or away. During a command, its deadline keeps the process alive. */
function allowExit(client: Redis | Cluster): void {
  // ioredis has no option for this, and does not publish its timer.
  const internals = client as unknown as { reconnectTimeout?: NodeJS.Timeout | null };
  client.on('reconnecting', () => internals.reconnectTimeout?.unref());
  if (client instanceof Cluster) client.on('+node', allowExit);
  else client.on('connect', () => client.stream.unref());
}

export function openRedis(address: RedisAddress): Redis | Cluster {
  const client = address.cluster ? openCluster(address) : openNode(address);
  allowExit(client);
  return client;
}
