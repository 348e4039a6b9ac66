import { load } from '../load';
import { databaseWithPeople, MESSAGES } from '../people-database';
import { type Finding, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { PAGE_SIZE } from '../tables-config';
import { fullPage, type Settings } from '../tables-database';
import { countTrips, farAway } from '../trip-count';

/** The first key of the tenant that has half of the messages, and of the one that has 100. */
const [LARGE, SMALL] = [0, 10];

const pageOf = (api: string, table: string) => `${api}/v1/${table}?limit=${PAGE_SIZE}`;

async function roundTrips(servers: Servers, settings: Settings): Promise<Finding[]> {
  const far = await farAway(settings);
  const api = await servers.plain('people', far.settings, 'tables-server');
  return countTrips(far.delay, [
    ['list as a user', () => fullPage(pageOf(api, 'tasks')), 3],
    ['list through a parent', () => fullPage(pageOf(api, 'messages')), 3],
  ]);
}

async function listing(api: string): Promise<Finding[]> {
  const urls = ['key_tasks', 'tasks', 'helper_tasks'].map((table) => [table, pageOf(api, table)] as const);
  for (const [, url] of urls) await fullPage(url);
  const ratio = await takeTurns(Object.fromEntries(urls.map(([table, url]) => [table, load(url)])), {
    warmUpSeconds: 6,
  });
  return [
    {
      measure: `Listing ${PAGE_SIZE} rows: as a user ÷ as a key`,
      values: ratio('tasks', 'key_tasks'),
      atLeast: 0.8,
    },
    {
      measure: 'The same, where the policy calls a function for each row',
      values: ratio('helper_tasks', 'key_tasks'),
    },
  ];
}

async function children(api: string): Promise<Finding[]> {
  const messages = pageOf(api, 'messages');
  const pages: [name: string, url: string, firstKey: number][] = [
    ['An owned page', pageOf(api, 'tasks'), LARGE],
    ["One parent's page", `${messages}&thread_id=2`, LARGE],
    ["A large tenant's unfiltered page", messages, LARGE],
    ["A small tenant's unfiltered page", messages, SMALL],
  ];
  for (const [, url, key] of pages) await fullPage(url, key);
  const contenders = pages.map(
    ([name, url, firstKey]) => [name, load(url, { connections: 1, keys: 1, firstKey })] as const,
  );
  const ratio = await takeTurns(Object.fromEntries(contenders), { seconds: 1, warmUpSeconds: 1 });
  return pages.slice(1).map(([name], place) => ({
    measure: `${name} of ${MESSAGES.toLocaleString('en')} child rows ÷ an owned page`,
    values: ratio(name, 'An owned page', 'p50'),
    ...(place === 0 && { atMost: 2 }),
  }));
}

/** What it costs for a key to act as its user, and for rows to be owned through a parent. */
export async function people(servers: Servers): Promise<Finding[]> {
  const settings = await databaseWithPeople(servers);
  const api = await servers.plain('people', settings, 'tables-server');
  return [...(await roundTrips(servers, settings)), ...(await listing(api)), ...(await children(api))];
}
