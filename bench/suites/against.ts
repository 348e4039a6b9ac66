import { FEW_KEYS } from '../keys';
import { load } from '../load';
import { meterPostgres } from '../postgres';
import { figure, type Finding, printTable, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { PAGE_SIZE } from '../tables-config';
import { databaseWithTables } from '../tables-database';
import { databaseWithPlan, startLimiters } from './cases';

const LAST_RELEASE = '86b28c2';
/** Forward-auth's cost to Postgres has targets against this release alone. */
const COSTLIER_RELEASE = '4e9d96f';
const AUTHORIZE = '/api/keys/authorize?scopes=read';

async function startCases(servers: Servers) {
  const settings = await databaseWithPlan(servers);
  const serviceKey = await servers.systemKey(settings, 'keys.verify');
  const [{ url }, redis] = await startLimiters(servers, settings);
  const cases = {
    'Forward-auth': load(url + AUTHORIZE),
    'Verify route': load(`${url}/api/keys/verify`, { serviceKey }),
    'Guarded route': load(`${url}/api/secure/ping`),
    'Forward-auth with Redis': load(redis.url + AUTHORIZE),
    'Forward-auth on three limits': load(url + AUTHORIZE, { firstKey: FEW_KEYS }),
  };
  return { cases, meter: () => meterPostgres(settings.DATABASE_URL) };
}

async function tablesAgainst(ours: Servers, theirs: Servers, commit: string): Promise<Finding[]> {
  const start = async (servers: Servers) =>
    servers.plain('api', await databaseWithTables(servers), 'tables-server');
  const [today, earlier] = [await start(ours), await start(theirs)];
  const route = `/v1/tasks?limit=${PAGE_SIZE}`;
  console.log(`\nListing ${PAGE_SIZE} rows`);
  const ratio = await takeTurns(
    { today: load(today + route), [commit]: load(earlier + route) },
    { warmUpSeconds: 6 },
  );
  return [
    { measure: `Listing ${PAGE_SIZE} rows ÷ ${commit}`, values: ratio('today', commit), atLeast: 0.95 },
  ];
}

/** Today's throughput and cost to Postgres beside those of another commit, which has its own build and database. */
export async function against(servers: Servers, commit = LAST_RELEASE): Promise<Finding[]> {
  const earlier = servers.at(commit);
  const theirs = await startCases(earlier);
  const ours = await startCases(servers);
  const findings: Finding[] = [];
  for (const name of Object.keys(ours.cases) as (keyof typeof ours.cases)[]) {
    console.log(`\n${name}`);
    const meters = [await ours.meter(), await theirs.meter()] as const;
    // Only the guarded route goes through Next, which needs the whole warm-up.
    const options = name === 'Guarded route' ? {} : { warmUpSeconds: 4 };
    const ratio = await takeTurns({ today: ours.cases[name], [commit]: theirs.cases[name] }, options);
    const [now, then] = await Promise.all([meters[0](), meters[1]()]);
    printTable(
      ['For each request', 'CPU µs', 'WAL bytes', 'Log bytes', 'Requests to a commit'],
      Object.entries({ today: now, [commit]: then }).map(([whose, cost]) => [
        whose,
        ...[cost.cpuMs * 1000, cost.walBytes, cost.logBytes, 1 / cost.commits].map(figure),
      ]),
    );
    const atMost = (target: number) =>
      name === 'Forward-auth' && commit === COSTLIER_RELEASE ? target : undefined;
    findings.push(
      // No worse, give or take the noise.
      { measure: `${name} ÷ ${commit}`, values: ratio('today', commit), atLeast: 0.95 },
      {
        measure: `Postgres's CPU ÷ ${commit}: ${name}`,
        values: [now.cpuMs / then.cpuMs],
        atMost: atMost(0.6),
      },
      {
        measure: `Its WAL ÷ ${commit}: ${name}`,
        values: [now.walBytes / then.walBytes],
        atMost: atMost(0.7),
      },
    );
  }
  return earlier.has('bench/tables-server.ts')
    ? [...findings, ...(await tablesAgainst(servers, earlier, commit))]
    : findings;
}
