import { claimDataDirectory } from '../../cli/embedded/data-directory';
import type { Cleanup } from '../../cli/system/cleanup';
import { startRedis } from '../../scripts/redis';
import { startInstance, startProduct } from './product';
import { CHEAP_PASSWORDS } from './shared';

// Any instance on the database may send a delivery, so every one that a test starts must allow the receivers.
const RECEIVERS = { WEBHOOK_ALLOW_PRIVATE: '127.0.0.1' };

/** How to start each server that `shared` names, for each pass. The passes have a database each. */
export function sharedServers(cleanup: Cleanup) {
  async function keep(starting) {
    const server = await starting;
    cleanup.add(server.stop);
    return server;
  }

  async function stack() {
    Object.assign(process.env, CHEAP_PASSWORDS);
    const { startCopyOf } = await import('./templates');
    const { directory, settings } = await keep(startCopyOf('local-stack'));
    // The CLI tells by this that the stack is running.
    cleanup.add(await claimDataDirectory(directory));
    return { dataDir: directory, env: settings };
  }

  async function pooledStack() {
    const [{ dataDir, env }, { startPooler }] = await Promise.all([stack(), import('./pooler')]);
    return { dataDir, env: { ...env, DATABASE_URL: (await keep(startPooler(env.DATABASE_URL))).url } };
  }

  function pass(name, startStack, settingsOfA = {}) {
    async function instance(get, settings) {
      const [{ env }] = await Promise.all([`${name}-stack`, 'cli', 'build'].map(get));
      return (await keep(startInstance({ ...env, ...settings }))).url;
    }
    return {
      [`${name}-stack`]: startStack,
      [`${name}-redis`]: async () => (await keep(startRedis())).url,
      [`${name}-instance`]: (get) => instance(get, settingsOfA),
      [`${name}-redis-instance`]: async (get) => instance(get, { REDIS_URL: await get(`${name}-redis`) }),
    };
  }

  return {
    ...pass('direct', stack),
    // So the same tests also hold Next's own copy of the routes that our server answers ahead of it.
    ...pass('pooled', pooledStack, { NEXUS_ROUTES_IN_NEXT: '1' }),
    // The browser gets the whole product in one process, as `npm start` runs it.
    'browser-stack': async (get) => {
      await Promise.all(['cli', 'build'].map(get));
      const { url, dataDir, env } = await keep(
        startProduct({ env: { ...RECEIVERS, SIGN_INS_PER_MINUTE: '10000' } }),
      );
      return { url, dataDir, env: { ...env, ...RECEIVERS } };
    },
    'browser-instance': async (get) => (await get('browser-stack')).url,
  };
}
