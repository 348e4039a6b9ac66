import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../cli/system/ports';
import { withClient } from '../../lib/platform/db/client';
import { startNginx } from '../../scripts/nginx';
import { startPgBouncer } from '../../scripts/pgbouncer';
import { startRedisCluster } from '../../scripts/redis';
import { benchKey, FEW_KEYS } from '../keys';
import { figure, type Finding, printTable } from '../rounds';
import type { Servers } from '../servers';

const CALLERS = 48;
/** Four of these must fit in one window, whose bound then holds for the whole run. */
const PHASE_MS = 10_000;
const PER_MINUTE = 100;
const PER_DAY = 1000;
const ROUTES = ['/api/keys/authorize?scopes=read', '/api/secure/ping'];

// The nth key is of owner n ÷ 10. A third of the requests go to each group.
const keysOf = (count: number, nth: (at: number) => number) =>
  Array.from({ length: count }, (_, at) => nth(at));
const WINDOWED = keysOf(20, (at) => at * 10);
const ON_A_PLAN = keysOf(30, (at) => 200 + at);
const UNLIMITED = keysOf(FEW_KEYS - 300, (at) => 300 + at);
const GROUPS = [WINDOWED, ON_A_PLAN, UNLIMITED];
const REVOKED = 300;

interface Answer {
  key: number;
  startedAt: number;
  /** 0 for an answer that was cut off. */
  status: number;
  id?: string | null;
}

/** Three instances behind nginx, on PgBouncer and a Redis Cluster. */
async function startFleet(servers: Servers) {
  const settings = await servers.databaseWithKeys();
  const query = async <Row extends object>(text: string, ...values: unknown[]) =>
    (await withClient(settings.DATABASE_URL, (client) => client.query<Row>(text, values))).rows;
  const names = (keys: number[]) => keys.map((key) => `Key ${key}`);
  await servers.cli(['plans', 'set', 'daily', '--limit', `${PER_DAY}/day`], settings);
  await query(
    'update eco_api_keys set rate_limit_per_minute = $1 where name = any ($2)',
    PER_MINUTE,
    names(WINDOWED),
  );
  const owners = 'select eco_id from eco_api_keys where name = any ($1)';
  await query(`update eco_identities set plan = 'daily' where eco_id in (${owners})`, names(ON_A_PLAN));

  const pooler = await startPgBouncer(settings.DATABASE_URL);
  servers.cleanup.add(pooler.stop);
  const nodes = await startRedisCluster((stop) => servers.cleanup.add(stop));
  const instances = [];
  for (const { url } of nodes) {
    const env = { DATABASE_URL: pooler.url, REDIS_URL: url, REDIS_CLUSTER: 'true', TRUSTED_PROXY_HOPS: '1' };
    instances.push(await servers.instance({ ...settings, ...env }));
  }
  const port = await freePort();
  const proxy = await startNginx(
    port,
    `upstream fleet { ${instances.map(({ url }) => `server ${new URL(url).host};`).join(' ')} keepalive ${CALLERS}; }
    server { listen 127.0.0.1:${port}; location / {
      proxy_pass http://fleet; proxy_http_version 1.1; proxy_set_header Connection "";
      proxy_set_header X-Forwarded-For $remote_addr;
    } }`,
  );
  servers.cleanup.add(proxy.stop);
  return { settings, query, nodes, instances, url: proxy.url };
}

async function ask(url: string, key: number): Promise<Answer> {
  const startedAt = performance.now();
  try {
    const response = await fetch(url, { headers: { 'X-API-Key': benchKey(key) } });
    await response.arrayBuffer();
    return { key, startedAt, status: response.status, id: response.headers.get('X-Request-Id') };
  } catch {
    return { key, startedAt, status: 0 };
  }
}

/** Calls the fleet while each phase begins in turn. Returns the answers, and when each phase had begun. */
async function callThrough(url: string, phases: Record<string, () => unknown>) {
  const answers: Answer[] = [];
  let [sent, calling] = [0, true];
  const callers = Array.from({ length: CALLERS }, async (_, caller) => {
    while (calling) {
      const [group, at] = [GROUPS[sent % 3]!, Math.floor(sent++ / 3)];
      // One caller keeps to the key that is to be revoked.
      answers.push(await ask(url + ROUTES[caller % 2], caller === 0 ? REVOKED : group[at % group.length]!));
    }
  });
  const starts: number[] = [];
  try {
    for (const begin of Object.values(phases)) {
      await begin();
      starts.push(performance.now());
      await sleep(PHASE_MS);
    }
  } finally {
    calling = false;
    await Promise.all(callers);
  }
  return { answers, starts };
}

const isAdmitted = ({ status }: Answer) => status === 200;
const isRefused = ({ status }: Answer) => status === 401 || status === 429;

/** The promises of docs/guarantees.md, while an instance and a Redis node are killed under load. */
export async function fleet(servers: Servers): Promise<Finding[]> {
  const { settings, query, nodes, instances, url } = await startFleet(servers);
  const [revoked] = await query<{ id: string }>(
    'select id from eco_api_keys where name = $1',
    `Key ${REVOKED}`,
  );
  const phases = {
    'All up': () => undefined,
    'An instance killed': () => instances[0]?.kill(),
    'A Redis node killed': () => nodes[1]?.kill(),
    'A key revoked': () => servers.cli(['keys', 'revoke', revoked!.id], settings),
  };
  const { answers, starts } = await callThrough(url, phases);
  printTable(
    ['Phase', 'Admitted', 'Refused', 'Failed'],
    Object.keys(phases).map((phase, at) => {
      const [from, to] = [at === 0 ? 0 : starts[at]!, starts[at + 1] ?? Infinity];
      const sent = answers.filter(({ startedAt }) => startedAt >= from && startedAt < to);
      const [admitted, refused] = [sent.filter(isAdmitted).length, sent.filter(isRefused).length];
      return [phase, ...[admitted, refused, sent.length - admitted - refused].map(figure)];
    }),
  );

  const admitted = answers.filter(isAdmitted);
  const rows = await query<{ id: string }>(`select id from eco_request_logs where outcome = 'VALID'`);
  const logged = new Set(rows.map(({ id }) => id));
  const [usage] = await query<{ count: number; refused: number }>(
    'select sum(count)::int as count, sum(refused)::int as refused from eco_api_usage',
  );
  const mostOfAnOwner = (keys: number[]) =>
    Math.max(
      ...keys.map(
        (key) => admitted.filter((each) => Math.floor(each.key / 10) === Math.floor(key / 10)).length,
      ),
    );
  const refused = answers.filter(isRefused).length;
  const count = (measure: string, value: number, target: Partial<Finding> = {}) => ({
    measure: `Fleet: ${measure}`,
    values: [value],
    ...target,
  });
  return [
    count('answered as admitted', admitted.length),
    // Each caller may have had a request in flight on the instance that died.
    count('logged as admitted', rows.length, { atLeast: admitted.length, atMost: admitted.length + CALLERS }),
    count('admitted but not in the log', admitted.filter(({ id }) => !logged.has(id ?? '')).length, {
      atMost: 0,
    }),
    count('usage that differs from the log', Math.abs(usage!.count - logged.size), { atMost: 0 }),
    count('answered as refused', refused),
    count('counted as refused', usage!.refused, { atLeast: refused, atMost: refused + CALLERS }),
    count(`most admitted by a window of ${PER_MINUTE}`, mostOfAnOwner(WINDOWED), { atMost: 2 * PER_MINUTE }),
    count(`most admitted by a period of ${PER_DAY}`, mostOfAnOwner(ON_A_PLAN), { atMost: PER_DAY }),
    count(
      'admitted after its revocation',
      admitted.filter(({ key, startedAt }) => key === REVOKED && startedAt > starts.at(-1)!).length,
      { atMost: 0 },
    ),
  ];
}
