import { createNexusKeys } from '@nexus/auth';
import { startDatabase } from './database';

/** A database of its own, whose clock the test moves, and three instances on it. */
export async function startClocked() {
  const database = await startDatabase();
  await database.sql(`
    create table test_clock as select now() as moment;
    create or replace function eco_private.clock() returns timestamptz
    language sql security definer as 'select moment from public.test_clock'`);
  const options = {
    databaseUrl: database.env.DATABASE_URL,
    apiKeyEncryptionKey: database.env.API_KEY_ENCRYPTION_KEY,
    logLevel: 'silent',
  };
  const instances = [1, 2, 3].map(() => createNexusKeys(options));
  const clocked = {
    database,
    options,
    instances,
    now: Date.now(),
    setClock: (time) =>
      database.sql('update test_clock set moment = $1', [new Date((clocked.now = +new Date(time)))]),
    wait: (ms) => clocked.setClock(clocked.now + ms),
    async stop() {
      await Promise.all(instances.map((each) => each.close()));
      await database.stop();
    },
  };
  return clocked;
}
