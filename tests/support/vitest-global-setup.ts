import { startPooler } from './pooler';
import { startInstance, startProduct } from './product';
import { startRedis } from '../../scripts/redis';
import { setUpRun } from './run';

export default () =>
  setUpRun(async (cleanup) => {
    async function keep(starting) {
      const server = await starting;
      cleanup.add(server.stop);
      return server;
    }
    const redis = await keep(startRedis());
    const product = await keep(startProduct());
    const pooler =
      process.env.NEXUS_TEST_POOLER === '1' && (await keep(startPooler(product.env.DATABASE_URL)));
    const env = { ...product.env, DATABASE_URL: pooler ? pooler.url : product.env.DATABASE_URL };
    // So the same tests also hold Next's own copy of the routes that our server answers ahead of it.
    const [a, b] = await Promise.all([
      pooler ? keep(startInstance({ ...env, NEXUS_ROUTES_IN_NEXT: '1' })) : product,
      keep(startInstance({ ...env, REDIS_URL: redis.url })),
    ]);
    const servers = {
      url: a.url,
      redisInstanceUrl: b.url,
      redisUrl: redis.url,
      dataDir: product.dataDir,
      env,
    };
    process.env.NEXUS_TEST_SERVERS = JSON.stringify(servers);
  });
