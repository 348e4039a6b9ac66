export { GRANT_REGIMES, sql, startDatabase } from './database';
export { launch, removeDir, tempDir, waitFor } from '../../scripts/processes';
export { launchCli, READY, runCli, startInstance, startProduct } from './product';
export { startRedis } from '../../scripts/redis';
export { shared } from './shared';
export { jsonClient, signUp, supabaseClient } from './users';
export * from './keys';
