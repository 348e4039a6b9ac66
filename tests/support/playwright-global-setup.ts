import { startProduct } from './product';
import { setUpRun } from './run';

// Any instance on the database may send a delivery, so every one that a test starts must allow the receivers.
const RECEIVERS = { WEBHOOK_ALLOW_PRIVATE: '127.0.0.1' };

export default () =>
  setUpRun(async (cleanup) => {
    const { url, dataDir, env, stop } = await startProduct({
      env: { ...RECEIVERS, SIGN_INS_PER_MINUTE: '10000' },
    });
    cleanup.add(stop);
    process.env.NEXUS_TEST_URL = url;
    process.env.NEXUS_TEST_SERVERS = JSON.stringify({ url, dataDir, env: { ...env, ...RECEIVERS } });
  });
