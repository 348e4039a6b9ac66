import { Redis } from 'ioredis';
import { freePort } from '../cli/system/ports';
import { findRedis } from './programs';
import { launch, removeDir, tempDir, waitFor } from './processes';

interface RedisOptions {
  port?: number;
  args?: string[];
  tls?: { certFile: string; keyFile: string; caFile: string };
}

/** A redis-server that saves nothing. Pass a stopped one's `port` to bring it back. With `tls`, it speaks only that. */
export async function startRedis({ port = 0, args = [], tls }: RedisOptions = {}) {
  port ||= await freePort();
  const cwd = tempDir();
  const listen = tls
    ? ['--port', '0', '--tls-port', `${port}`, '--tls-cert-file', tls.certFile, '--tls-key-file', tls.keyFile]
    : ['--port', `${port}`];
  if (tls) listen.push('--tls-ca-cert-file', tls.caFile, '--tls-auth-clients', 'no', '--tls-cluster', 'yes');
  const redis = launch(findRedis(), ['--bind', '127.0.0.1', ...listen, '--save', '', ...args], {
    cwd,
  });
  void redis.exited.then(() => removeDir(cwd));
  await redis.waitForOutput(/Ready to accept connections/);
  return { ...redis, port, url: tls ? `rediss://localhost:${port}` : `redis://127.0.0.1:${port}` };
}

const SLOTS = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
];

/** A Redis Cluster of three nodes, with no replicas. `keep` is told how to stop each as soon as it has started. */
export async function startRedisCluster(keep: (stop: () => Promise<unknown>) => void) {
  const nodes = [];
  let first: number[] | undefined;
  for (const slots of SLOTS) {
    const bus = await freePort();
    const server = await startRedis({ args: ['--cluster-enabled', 'yes', '--cluster-port', `${bus}`] });
    const client = new Redis(server.url, { retryStrategy: null });
    keep(() => (client.disconnect(), server.stop()));
    nodes.push({ ...server, client });
    await client.call('cluster', 'addslotsrange', ...slots);
    await client.call('cluster', 'meet', '127.0.0.1', ...(first ??= [server.port, bus]));
  }
  for (const { client } of nodes)
    await waitFor(async () => (await client.cluster('INFO')).includes('cluster_state:ok'), 'the cluster');
  return nodes;
}
