import { sql } from 'kysely';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { inParallel, tally, waitFor } from '../support';
import { launchApi, startTables } from '../support/tables';

const SCHEMA = `
  create table notes (id serial primary key, team text, text text);
  alter table notes enable row level security`;
const CONFIG = { tables: { notes: { tenant: 'team', read: ['id', 'text'], write: ['text'] } } };

let app;
beforeAll(async () => void (app = await startTables(SCHEMA, CONFIG)));
afterAll(() => app.stop());

const waiting = async () => (await app.sql('select from pg_locks where not granted')).length;

/** Runs `work` while a job of the app's has locked a row of a new customer's. */
async function withLockedRow(work) {
  const customer = await app.customer();
  const { id } = (await customer.api('POST', '/notes', {})).body;
  await withClient(app.env.DATABASE_URL, async (job) => {
    await job.query(`begin; select from notes where id = ${id} for update`);
    await work(customer, id, () => job.query('commit'));
  });
}

test.each([
  [7, 5],
  [2, 2],
  [1, 1],
])(
  'in a pool of %i, an owner that is stuck holds %i, and another owner and a revocation get by',
  (databasePoolSize, held) =>
    withLockedRow(async (stuck, id, unlock) => {
      const { nexus, clientFor } = app.open({ databasePoolSize });
      const [{ key }, neighbour] = [await nexus.verifyKey(stuck.key), await app.customer()];
      // These wait for as long as the lock is held, so the others cannot have got by through a timeout.
      let ended = 0;
      const update = () =>
        nexus.withKeyOwner(key, (db) => sql`update notes set text = 'x' where id = ${id}`.execute(db));
      const updates = inParallel(25, () => update().finally(() => ended++));
      await waitFor(async () => (await waiting()) === held);

      const reads = await inParallel(10, () => clientFor(neighbour.key)('GET', '/notes'));
      expect(tally(reads.map(({ status }) => status))).toEqual({ 200: 10 });
      await nexus.admin.keys.revoke({ key_id: key.id });
      expect([await waiting(), ended]).toEqual([held, 0]);
      await unlock();
      await updates;
    }),
);

test('when many owners have all the connections that keys may have, a revocation still gets by', async () => {
  const { nexus } = app.open();
  const keys = await inParallel(8, async () => (await nexus.verifyKey((await app.customer()).key)).key);
  let [entered, open] = [0];
  const gate = new Promise((resolve) => (open = resolve));
  onTestFinished(() => open());
  const holding = Promise.all(keys.map((key) => nexus.withKeyOwner(key, () => (entered++, gate))));
  await waitFor(() => entered === 6);
  await nexus.admin.keys.revoke({ key_id: keys[0].id });
  expect(entered).toBe(6);
  open();
  await holding;
});

test('writes that wait for a lock give up with a message of their own, and change nothing', () =>
  withLockedRow(async ({ api }, id, unlock) => {
    const answers = await inParallel(25, () => api('PATCH', `/notes/${id}`, { text: 'x' }));
    const told = answers.map(({ status, body, headers }) =>
      [status, body.code, headers.get('retry-after')].join(),
    );
    expect(tally(told)).toEqual({ '503,LOCK_TIMEOUT,1': 25 });
    await unlock();
    expect((await api('GET', `/notes/${id}`)).body.text).toBeNull();
  }));

test('a page ends at 4 MB with a cursor, has at least one row, and skips none', async () => {
  const { api, id: team } = await app.customer();
  const sizes = [1e6, 1e6, 1e6, 1e6, 10, 5e6, 10, 10];
  await app.sql(`insert into notes (team, text) select $1, repeat('x', size) from unnest($2::int[]) size`, [
    team,
    sizes,
  ]);
  const pages = [];
  for (let cursor = ''; cursor !== null;) {
    const { body } = await api('GET', `/notes?cursor=${cursor}`);
    pages.push(body.data.map(({ text }) => text.length));
    cursor = body.next_cursor;
  }
  expect(pages).toEqual([[1e6, 1e6, 1e6], [1e6, 10], [5e6], [10, 10]]);
});

test('twenty parallel lists of 1 MB rows, by REST and by MCP, fit in a heap of 512 MB', async () => {
  const { key, id: team } = await app.customer();
  await app.sql(
    `insert into notes (team, text) select $1, repeat('"', 5e5::int) from generate_series(1, 210)`,
    [team],
  );
  const server = await launchApi(app.env, CONFIG, ['--max-old-space-size=512']);
  onTestFinished(server.stop);
  const api = server.clientFor(key);
  for (const list of [() => api('GET', '/notes?limit=200'), () => api.tool('list_notes', { limit: 200 })]) {
    const pages = await inParallel(20, () =>
      list().then(({ body }) => `${body.data.length} ${typeof body.next_cursor}`),
    );
    expect(tally(pages)).toEqual({ '3 string': 20 });
  }
});
