import { createHash, randomBytes } from 'node:crypto';
import { closeInstance } from '../lib/manage/background/lifecycle';
import { DAY_MS } from '../lib/platform/base/time';
import { withClient } from '../lib/platform/db/client';
import { Instance } from '../lib/platform/instance/instance';
import { serverFunctions, type ServerFunctions } from '../lib/manage/operations/server-functions';
import { noteIdleKeys, sumTraffic } from '../lib/manage/overview/upkeep';
import { SAMPLE_REQUEST_ID, sampleKeyId, sampleUser } from './dataset';

let instance: Instance | undefined;

/** Sends the reads to another database. */
export async function useDatabase(databaseUrl: string): Promise<void> {
  await stopReading();
  instance = new Instance({ databaseUrl, apiKeyEncryptionKey: randomBytes(32).toString('base64') });
}

/** Does the background work that the overview rests on, until none is left. */
export async function prepareOverview(databaseUrl: string): Promise<void> {
  await useDatabase(databaseUrl);
  for (let done = false; !done;) done = await sumTraffic(instance as Instance);
  await noteIdleKeys(instance as Instance);
  await withClient(databaseUrl, (client) => client.query('vacuum analyze eco_private.traffic'));
}

export const stopReading = async () => instance && closeInstance(instance);

/** What a signed-in user can do. The first is an admin. */
function signedIn(n: number) {
  const { id, ownerId, email } = sampleUser(n);
  return serverFunctions(() => {
    if (!instance) throw new Error('No database is in use');
    return { instance, ownerId, admin: n === 0, label: email, email, ip: null, claims: { sub: id } };
  });
}

const [admin, user] = [signedIn(0), signedIn(1)];
const hotKey = sampleKeyId(10);
const tenDaysAgo = new Date(Date.now() - 10 * DAY_MS).toISOString();
const twentyDaysAgo = new Date(Date.now() - 20 * DAY_MS).toISOString();
const oneName = createHash('md5').update('name500').digest('hex').slice(0, 8);

const keys =
  (by: ServerFunctions, query = {}) =>
  () =>
    by.keys.list(query);
const logs =
  (query = {}) =>
  () =>
    user.keys.logs({ id: hotKey, ...query });
const events =
  (by: ServerFunctions, query = {}) =>
  () =>
    by.audit.list(query);

/** Every kind of read that the API makes, under row-level security, on the data of `seedHistory`. */
export const READS: Record<string, () => Promise<unknown>> = {
  'one key': () => user.keys.get({ id: hotKey }),
  'own keys, with sparklines': keys(user, { include: 'recent_usage' }),
  'own keys, searched': keys(user, { q: 'service' }),
  'system keys': keys(admin, { owner: 'system' }),
  'system keys, searched': keys(admin, { owner: 'system', q: oneName }),
  'all keys': keys(admin, { owner: 'all' }),
  'all keys, disabled': keys(admin, { owner: 'all', status: 'disabled' }),
  'all keys, expired': keys(admin, { owner: 'all', status: 'expired' }),
  'all keys, by name': keys(admin, { owner: 'all', q: oneName }),
  'all keys, by owner': keys(admin, { owner: 'all', q: 'user77@' }),
  'all keys, by id': keys(admin, { owner: 'all', q: hotKey }),
  'owners, with their usage': () => admin.owners.list(),
  log: logs(),
  'log, ten days back': logs({ end_date: tenDaysAgo }),
  'log, refused': logs({ outcome: 'refused' }),
  'log, by a code that it lacks': logs({ outcome: 'KEY_REVOKED' }),
  'log, sources': () => user.keys.sources({ id: hotKey }),
  'usage by hour': () => user.keys.usage({ id: hotKey }),
  'usage by day': () => user.keys.usage({ id: hotKey, bucket: 'day' }),
  'own overview, a day': () => user.requests.overview(),
  'own overview, 20 days': () => user.requests.overview({ start_date: twentyDaysAgo }),
  'whole overview, a day': () => admin.requests.overview({ owner: 'all' }),
  'whole overview, 20 days': () => admin.requests.overview({ owner: 'all', start_date: twentyDaysAgo }),
  'all requests': () => admin.requests.list({ owner: 'all' }),
  'a request, by id': () => admin.requests.list({ request_id: SAMPLE_REQUEST_ID }),
  'own audit log': events(user),
  'own audit log, failures': events(user, { action: 'API_KEY_AUTH_FAILED' }),
  'whole audit log': events(admin),
  'audit log, ten days back': events(admin, { end_date: tenDaysAgo }),
  'audit log, by user': events(admin, { user_email: sampleUser(1).email }),
  'audit log, by key': events(admin, { key_id: hotKey }),
  'audit log, by owner': events(admin, { owner: 'system' }),
  'audit log, by action': events(admin, { action: 'API_KEY_REVOKED' }),
  'audit log, failures': events(admin, { action: 'API_KEY_AUTH_FAILED' }),
};

/** The rows that Postgres has read from tables and indexes, once our connections have reported theirs by closing. */
async function rowsReadSoFar(databaseUrl: string) {
  await useDatabase(databaseUrl);
  return withClient(databaseUrl, async (client) => {
    const ours = `select from pg_stat_activity where application_name = 'nexus-keys'`;
    while ((await client.query(ours)).rowCount) await client.query('select pg_sleep(0.005)');
    const { rows } = await client.query<{ scanned: number; indexed: number }>(`select
      (select sum(seq_tup_read) from pg_stat_user_tables)::float8 as scanned,
      (select sum(idx_tup_read) from pg_stat_user_indexes)::float8 as indexed`);
    return rows[0] ?? { scanned: NaN, indexed: NaN };
  });
}

/** How many rows a read takes from sequential scans, and how many from indexes. */
export async function countRowsRead(databaseUrl: string, read: () => Promise<unknown>) {
  const before = await rowsReadSoFar(databaseUrl);
  await read();
  const after = await rowsReadSoFar(databaseUrl);
  return { scanned: after.scanned - before.scanned, indexed: after.indexed - before.indexed };
}
