import { startProduct } from './product';
import { setUpRun } from './run';

export default () =>
  setUpRun(async (cleanup) => {
    const { url, dataDir, env, stop } = await startProduct();
    cleanup.add(stop);
    process.env.NEXUS_TEST_URL = url;
    process.env.NEXUS_TEST_SERVERS = JSON.stringify({ url, dataDir, env });
  });
