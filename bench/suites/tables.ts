import { randomUUID } from 'node:crypto';
import { withClient } from '../../lib/platform/db/client';
import { load } from '../load';
import { type Finding, median, ROUNDS, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { PAGE_SIZE } from '../tables-config';
import { call, databaseWithTables, fullPage, query, type Settings } from '../tables-database';
import { countTrips, farAway } from '../trip-count';

const ROWS = 1_000_000;
const SORTED_ROWS = 100_000;

async function roundTrips(servers: Servers, settings: Settings): Promise<Finding[]> {
  const far = await farAway(settings);
  const tasks = `${await servers.plain('api', far.settings, 'tables-server')}/v1/tasks`;
  const made: string[] = [];
  const create = async (headers = {}) =>
    made.push(((await call(tasks, 'POST', { name: 'New' }, headers)) as { id: string }).id);
  return countTrips(far.delay, [
    ['list', () => fullPage(`${tasks}?limit=${PAGE_SIZE}`), 4],
    ['create', create, 5],
    ['create with Idempotency-Key', () => create({ 'Idempotency-Key': randomUUID() }), 5],
    ['its replay', () => create({ 'Idempotency-Key': 'again' }), 5],
    ['get', () => call(`${tasks}/${made[0]}`), 4],
    ['update', () => call(`${tasks}/${made[0]}`, 'PATCH', { done: true }), 5],
    ['delete', () => call(`${tasks}/${made.shift()}`, 'DELETE'), 5],
  ]);
}

async function listing(servers: Servers, settings: Settings, api: string): Promise<Finding> {
  const ours = `${api}/v1/tasks?limit=${PAGE_SIZE}`;
  const theirs = await servers.plain('supabase-js', settings, 'tables-server');
  const idsAt = async (url: string) => (await fullPage(url)).data.map(({ id }) => id).join();
  if ((await idsAt(ours)) !== (await idsAt(theirs))) throw new Error('The two ways list different rows');
  const ratio = await takeTurns({ 'api()': load(ours), 'supabase-js': load(theirs) }, { warmUpSeconds: 6 });
  return {
    measure: `Listing ${PAGE_SIZE} rows: api() ÷ a guarded route with supabase-js`,
    values: ratio('api()', 'supabase-js'),
    atLeast: 1.5,
  };
}

async function paging(settings: Settings, api: string): Promise<Finding[]> {
  const addEvents = (from: number, to: number) =>
    query(
      settings,
      `insert into events (id, team_id, name, created_at)
       select n, '0', 'Event ' || n, timestamptz '2026-01-01Z' + n * interval '1 second' from generate_series(${from}, ${to}) n`,
    );

  // The last two pages go in first, so that one request gives the last one's cursor.
  await addEvents(ROWS - 2 * PAGE_SIZE + 1, ROWS);
  const orders = await Promise.all(
    ['id', 'created_at'].map(async (order) => {
      const first = `${api}/v1/events?limit=${PAGE_SIZE}&order=${order}`;
      const last = `${first}&cursor=${encodeURIComponent((await fullPage(first)).next_cursor ?? '')}`;
      return { order, first, last };
    }),
  );
  await addEvents(1, ROWS - 2 * PAGE_SIZE);
  await query(settings, 'vacuum analyze events');
  for (const { first, last } of orders) {
    const ends = [(await fullPage(first)).data[0]?.id, (await fullPage(last)).data.at(-1)?.id];
    if (ends.join() !== `1,${ROWS}`) throw new Error(`${first} runs from ${ends.join(' to ')}`);
  }

  const alone = (url: string) => load(url, { connections: 1, keys: 1 });
  const contenders = orders.flatMap(({ order, first, last }) => [
    [`First page by ${order}`, alone(first)] as const,
    [`Last page by ${order}`, alone(last)] as const,
  ]);
  const ratio = await takeTurns(Object.fromEntries(contenders), { seconds: 1, warmUpSeconds: 1 });
  return orders.map(({ order }) => ({
    measure: `Last page ÷ first of ${ROWS.toLocaleString('en')} rows, by ${order}`,
    values: ratio(`Last page by ${order}`, `First page by ${order}`, 'p50'),
    atMost: 2,
  }));
}

/** A page in an order that no index has, beside the same query as the table's owner would write it. */
async function sorting(settings: Settings, api: string): Promise<Finding[]> {
  await query(
    settings,
    `insert into tasks (team_id, name) select '0', md5(n::text) from generate_series(1, ${SORTED_ROWS}) n`,
  );
  await query(settings, 'vacuum analyze tasks');
  const plain = `select id, name, done, created_at from tasks where team_id = '0' order by name, id limit ${PAGE_SIZE + 1}`;
  async function medianMs(run: () => Promise<unknown>): Promise<number> {
    const times = [];
    for (let nth = 0; nth < 10; nth++) {
      const start = performance.now();
      await run();
      times.push(performance.now() - start);
    }
    return median(times);
  }
  const [onOneCore, inParallel]: [number[], number[]] = [[], []];
  await withClient(settings.DATABASE_URL, async (client) => {
    for (let round = 0; round < ROUNDS; round++) {
      const ours = await medianMs(() => fullPage(`${api}/v1/tasks?limit=${PAGE_SIZE}&order=name`));
      // Postgres gives a key's query no parallel workers, because of the functions in its policies.
      onOneCore.push(
        ours /
          (await medianMs(() => client.query(`set local max_parallel_workers_per_gather = 0; ${plain}`))),
      );
      inParallel.push(ours / (await medianMs(() => client.query(plain))));
    }
  });
  const measure = `A page of ${SORTED_ROWS.toLocaleString('en')} rows in an order with no index ÷ the plain query`;
  return [
    { measure, values: inParallel, atMost: 1.5 },
    { measure: 'The same, with the plain query on one core too', values: onOneCore, atMost: 1.5 },
  ];
}

/** What `api()` costs: in round trips, beside a route written by hand, and deep in a large table. */
export async function tables(servers: Servers): Promise<Finding[]> {
  const settings = await databaseWithTables(servers);
  const api = await servers.plain('api', settings, 'tables-server');
  return [
    ...(await roundTrips(servers, settings)),
    await listing(servers, settings, api),
    ...(await paging(settings, api)),
    ...(await sorting(settings, api)),
  ];
}
