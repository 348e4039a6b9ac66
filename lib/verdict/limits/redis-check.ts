import { once } from 'node:events';
import { explainRedisFailure } from '../../platform/base/connection-advice';
import { withDeadline } from '../../platform/concurrency/deadline';
import { probe } from './limiter';
import { RedisLimiter } from './redis';
import { openNode, type RedisAddress } from './redis-client';

/** Asks the named server alone: a cluster's client hides why it could not reach a node. */
async function isClusterNode(address: RedisAddress): Promise<boolean> {
  const node = openNode(address).on('error', () => undefined);
  try {
    const closed = new Promise((_, reject) => node.once('close', () => reject(new Error('Redis hung up'))));
    await withDeadline(Promise.race([once(node, 'ready'), closed]), 3000, 'Redis');
    return (await node.info('cluster')).includes('cluster_enabled:1');
  } catch (cause) {
    // A server that expects the other protocol only hangs up, or says nothing.
    const scheme = node.options.tls ? 'has no TLS, use redis://' : 'needs TLS, use rediss://';
    const otherwise = `Check the host and port in REDIS_URL, and any firewall. If that port ${scheme}`;
    throw new Error(explainRedisFailure(cause, otherwise), { cause });
  } finally {
    node.disconnect();
  }
}

/** Throws, with the reason and its remedy, unless Redis can count. */
export async function assertRedisCounts(address: RedisAddress): Promise<void> {
  const isCluster = await isClusterNode(address);
  if (isCluster && !address.cluster) {
    throw new Error('That server is a node of a cluster. Set REDIS_CLUSTER=true.');
  }
  const limiter = new RedisLimiter(address.url, address);
  try {
    await limiter.take([probe()]);
  } catch (cause) {
    if (address.cluster && !isCluster) {
      throw new Error('That server is not a cluster. Set REDIS_CLUSTER=false.', { cause });
    }
    const otherwise = isCluster
      ? 'Check that the cluster is up, and that every node can be reached at the address that it announces'
      : 'Check the load on Redis';
    throw new Error(explainRedisFailure(cause, otherwise), { cause });
  } finally {
    limiter.close();
  }
}
