import { setTimeout as sleep } from 'node:timers/promises';
import { withClient } from '../../lib/platform/db/client';
import { load } from '../load';
import { type Contender, type Finding, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { PAGE_SIZE } from '../tables-config';
import { call, databaseWithTables, query, type Settings } from '../tables-database';

const CROWD = 50;
const POOL_SIZE = 7;
const SLOW_LIST_SECONDS = 0.5;
/** Long enough for the crowd to fill the pool. */
const HEAD_START_MS = 300;
/** After this, the instance no longer knows the reader as a neighbour, and the crowd has the pool as if alone. */
const FORGOTTEN_MS = 2200;

/** The tenant 0 is the one that crowds the pool, and the tenant 1 its neighbour. */
const NEIGHBOUR = { firstKey: 10, keys: 10 };

/** Keeps `CROWD` requests in flight while `work` runs. Gives the number that failed. */
async function crowding<T>(request: () => Promise<unknown>, work: () => Promise<T>) {
  let [running, failed] = [true, 0];
  const clients = Array.from({ length: CROWD }, async () => {
    while (running) await request().catch(() => failed++);
  });
  await sleep(HEAD_START_MS);
  const result = await work().finally(() => (running = false));
  return { result, ended: Promise.all(clients).then(() => failed) };
}

/** Runs `work` while a job of the app's has locked a row that the crowd keeps writing to. */
function withBlockedWrites<T>(settings: Settings, api: string, work: () => Promise<T>): Promise<T> {
  return withClient(settings.DATABASE_URL, async (job) => {
    await job.query('begin');
    const { rows } = await job.query<{ id: string }>(
      `select id from tasks where team_id = '0' limit 1 for update`,
    );
    const write = () => call(`${api}/v1/tasks/${rows[0]?.id}`, 'PATCH', { done: true });
    const { result, ended } = await crowding(write, work);
    await job.query('rollback');
    await ended;
    return result;
  });
}

/** What one owner's blocked writes and slow lists do to another's reads, and to revocations. */
export async function neighbours(servers: Servers): Promise<Finding[]> {
  const settings = await databaseWithTables(servers);
  await query(
    settings,
    `insert into events (team_id, name) values ('0', 'Slow');
     create policy slow on events as restrictive using (pg_sleep(${SLOW_LIST_SECONDS})::text = '')`,
  );
  const env = { ...settings, DATABASE_POOL_SIZE: String(POOL_SIZE), LOG_LEVEL: 'silent' };
  const api = await servers.plain('api', env, 'tables-server');
  const failed = { revocations: 0, slowLists: 0 };

  // One read that is not answered with 200 fails the whole run.
  const reads = load(`${api}/v1/tasks?limit=${PAGE_SIZE}`, NEIGHBOUR);
  const readAndRevoke: Contender = async (seconds) => {
    const revoking = sleep(200)
      .then(() => call(`${api}/revoke`, 'POST'))
      .catch(() => failed.revocations++);
    return (await Promise.all([reads(seconds), revoking]))[0];
  };
  const ratio = await takeTurns(
    {
      Alone: readAndRevoke,
      'Beside blocked writes': (seconds) => withBlockedWrites(settings, api, () => readAndRevoke(seconds)),
      'Beside slow lists': async (seconds) => {
        const { result, ended } = await crowding(
          () => call(`${api}/v1/events`),
          () => readAndRevoke(seconds),
        );
        failed.slowLists += await ended;
        return result;
      },
    },
    { seconds: 4, warmUpSeconds: 4, rounds: 5 },
  );

  await sleep(FORGOTTEN_MS);
  const waiting = 'select from pg_locks where not granted';
  const held = await withBlockedWrites(
    settings,
    api,
    async () => (await query(settings, waiting)).rowCount ?? 0,
  );
  return [
    {
      measure: `Reads beside another owner's ${CROWD} blocked writes ÷ alone`,
      values: ratio('Beside blocked writes', 'Alone'),
      atLeast: 0.5,
    },
    { measure: `Reads beside its ${CROWD} slow lists ÷ alone`, values: ratio('Beside slow lists', 'Alone') },
    { measure: 'Slow lists that failed', values: [failed.slowLists], atMost: 0 },
    { measure: 'Revocations that failed', values: [failed.revocations], atMost: 0 },
    {
      measure: `Connections of a lone owner, of ${POOL_SIZE}`,
      values: [held],
      atLeast: Math.ceil(POOL_SIZE / 2),
    },
  ];
}
