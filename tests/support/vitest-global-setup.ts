import { startInstance, startProduct } from './product';
import { startRedis } from './redis';
import { setUpRun } from './run';

export default () =>
  setUpRun(async (cleanup) => {
    const redis = await startRedis();
    cleanup.add(redis.stop);
    const a = await startProduct();
    cleanup.add(a.stop);
    const b = await startInstance({ ...a.env, REDIS_URL: redis.url });
    cleanup.add(b.stop);
    const servers = {
      url: a.url,
      redisInstanceUrl: b.url,
      redisUrl: redis.url,
      dataDir: a.dataDir,
      env: a.env,
    };
    process.env.NEXUS_TEST_SERVERS = JSON.stringify(servers);
  });
