import { randomBytes } from 'node:crypto';
import { closeConnections, requireScopes } from '@nexus/auth';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, test } from 'vitest';
import {
  createKey,
  inParallel,
  ok,
  ping,
  shared,
  signUp,
  signUpAdmin,
  sql,
  startInstance,
  statusesOf,
  tally,
} from '../support';

afterAll(closeConnections);

async function newKey(fields = {}) {
  const user = await signUp();
  const key = await createKey(user, fields);
  const get = (rest) => user.api('GET', `/api/keys/${key.id}/${rest}`);
  return { user, key, get, csv: async () => parse(await ok(get('logs?format=csv')), { columns: true }) };
}

/** The rows that a minute's refusals must have left: all of them up to 100. */
async function listable(subject) {
  const [row] = await sql(
    'select sum(least(count, 100))::int as rows, sum(count)::int as counted from eco_private.refusal_counts where subject = $1',
    [subject],
  );
  return row;
}

test('admitted and refused requests have rows, which the audit log also reads', async () => {
  const { user, key, get } = await newKey({ scopes: ['leads.write', 'contacts.read'] });
  await key.api('POST', '/api/secure/leads', { name: 'Acme' });
  await key.api('POST', '/api/secure/leads', {});
  await key.api('GET', '/api/secure/leads?token=abc');
  await ping({ key: `${key.id}.${'w'.repeat(22)}` });

  const { logs } = await ok(get('logs'));
  expect(logs.map((row) => `${row.method} ${row.endpoint} ${row.status_code} ${row.outcome}`)).toEqual([
    'GET /api/secure/ping 401 INVALID_KEY',
    'GET /api/secure/leads 403 INSUFFICIENT_SCOPES',
    'POST /api/secure/leads 400 VALID',
    'POST /api/secure/leads 201 VALID',
  ]);
  for (const [outcome, rows] of [
    ['admitted', logs.slice(2)],
    ['refused', logs.slice(0, 2)],
    ['invalid_key', [logs[0]]],
  ]) {
    expect((await ok(get(`logs?outcome=${outcome}`))).logs).toEqual(rows);
  }

  const events = async (query) => (await ok(user.api('GET', `/api/audit-logs?${query}`))).events;
  const common = {
    key_id: key.id,
    redacted_key: key.redacted_key,
    user_email: user.email,
    source_ip: '127.0.0.1',
  };
  expect(await events('action=API_KEY_AUTH_FAILED')).toMatchObject(
    logs.slice(0, 2).map(({ id, outcome }) => ({ ...common, id, changes: { outcome } })),
  );
  expect((await events(`user_email=${user.email}`)).map((event) => event.action.slice(8))).toEqual([
    'AUTH_FAILED',
    'AUTH_FAILED',
    'AUTHENTICATED',
    'AUTHENTICATED',
    'CREATED',
  ]);
  expect(await events('kind=changes')).toHaveLength(1);
  expect(await sql('select from eco_audit_events where key_id = $1', [key.id])).toHaveLength(1);
  expect(await ok(get('sources'))).toMatchObject({
    sources: [{ ip: '127.0.0.1', count: 3 }],
    complete: true,
  });
});

test('usage is exactly what was sent, while a flood of refusals is counted rather than listed', async () => {
  const { user, key, get, csv } = await newKey({
    rate_limit_per_minute: 30,
    quota: { limit: 20, period: 'lifetime' },
  });
  const responses = inParallel(350, (index) => ping(key, index % 2 ? shared.url : shared.redisInstanceUrl));
  expect(await statusesOf(responses)).toEqual({ 200: 20, 429: 330 });

  const { total, buckets } = await ok(get('usage'));
  expect([total, buckets.reduce((sum, bucket) => sum + bucket.refused, 0)]).toEqual([20, 330]);
  const [listed] = (await ok(user.api('GET', '/api/keys/list?include=recent_usage'))).keys;
  expect([
    listed.total_usage_count,
    listed.recent_usage.length,
    listed.recent_usage.at(-1) + listed.recent_usage.at(-2),
  ]).toEqual([20, 7, 20]);

  const { rows, counted } = await listable(key.id);
  expect(counted).toBe(330);
  expect(tally((await csv()).map((row) => row.status_code))).toEqual({ 200: 20, 429: rows });
});

test('a flood of unknown keys from one address is counted, and admins see where it came from', async () => {
  const proxied = await startInstance({ TRUSTED_PROXY_HOPS: '1' });
  const address = '198.51.100.77';
  await inParallel(250, () =>
    ping({ key: randomBytes(8).toString('hex') }, proxied.url, { 'X-Forwarded-For': address }),
  ).finally(proxied.stop);
  expect(await sql('select from eco_request_logs where ip = $1', [address])).toHaveLength(
    (await listable(address)).rows,
  );
  const { sources } = await ok((await signUpAdmin()).api('GET', '/api/audit-logs/failures'));
  expect(sources).toContainEqual(expect.objectContaining({ ip: address, count: 250 }));
});

test('no secret reaches a row, wherever the client put it', async () => {
  const { user, key, get } = await newKey();
  const other = await createKey(user);
  const [secret, othersSecret, foreign] = [
    key.key.split('.')[1],
    other.key.split('.')[1],
    `rsk_${randomBytes(32).toString('hex')}`,
  ];
  const escaped = [...other.key].map((letter) => `%${letter.charCodeAt(0).toString(16)}`).join('');
  const route = requireScopes([])(() => new Response());
  const places = [
    key.key,
    secret,
    other.key,
    escaped,
    foreign,
    user.token,
    `${'x/'.repeat(238)}${other.key}`,
  ];
  for (const text of places) {
    await route(
      new Request(`http://localhost/a/${text}/b?key=${text}`, {
        headers: { 'X-API-Key': key.key, 'User-Agent': `agent ${text}` },
      }),
    );
  }
  const { logs } = await ok(get('logs'));
  expect(logs).toHaveLength(places.length);
  const stored = JSON.stringify(logs);
  for (const text of [secret, othersSecret, foreign.slice(4), user.token.split('.')[2], escaped.slice(-66)])
    expect(stored).not.toContain(text.slice(0, 12));
  expect(logs.at(-1)).toMatchObject({ endpoint: `/a/${key.id}.[redacted]/b` });
});

test('pages and exports have every row once, even rows that share a time', async () => {
  const { user, key, get, csv } = await newKey();
  await sql(
    `insert into eco_request_logs (created_at, key_id, owner_id, outcome, status_code, method, endpoint, duration_ms)
    select now() - (n % 3) * interval '1 microsecond', $1, $2, 'VALID', 200, 'GET', '/' || n, 1 from generate_series(1, 2100) n`,
    [key.id, key.owner.id],
  );
  const paged = [];
  for (let cursor = ''; cursor !== null;) {
    const page = await ok(get(`logs?limit=200&cursor=${cursor}`));
    paged.push(...page.logs.map((row) => row.id));
    cursor = page.next_cursor;
  }
  expect(new Set(paged).size).toBe(2100);
  expect((await csv()).map((row) => row.id)).toEqual(paged);
  const events = parse(await ok(user.api('GET', '/api/audit-logs?format=csv')), { columns: true });
  expect(events.map((event) => event.id)).toEqual([...paged, events.at(-1).id]);
  expect(JSON.parse(events.at(-1).changes).name).toBe(key.name);
});

test("in an export, a user's text cannot become a formula or another cell", async () => {
  const { key, csv } = await newKey();
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', '\xa0=1'];
  for (const agent of [...formulas, 'a,"b";c', 'x;=1+1;y'])
    await ping(key, undefined, { 'User-Agent': agent });
  expect((await csv()).map((row) => row.user_agent).reverse()).toEqual([
    ...formulas.map((text) => `'${text}`),
    'a,"b";c',
    "x;'=1+1;y",
  ]);
});

test('usage comes in whole UTC hours or days, and can include the empty ones', async () => {
  const { key, get } = await newKey();
  await sql(
    `insert into eco_summed_usage (key_id, "timestamp", count, refused) values
    ($1, '2025-03-01T00:00Z', 1, 0), ($1, '2025-03-01T23:00Z', 2, 1), ($1, '2025-03-03T00:00Z', 4, 0)`,
    [key.id],
  );
  const counts = async (query) => (await ok(get(`usage?${query}`))).buckets.map((bucket) => bucket.count);
  expect(await ok(get('usage?bucket=day&end_date=2025-03-01'))).toEqual({
    total: 3,
    buckets: [{ start: '2025-03-01T00:00:00.000Z', count: 3, refused: 1 }],
  });
  expect(await counts('start_date=2025-03-01T23:30')).toEqual([2, 4]);
  expect(await counts('bucket=day&fill=true&start_date=2025-03-01&end_date=2025-03-04')).toEqual([
    3, 0, 4, 0,
  ]);
});

test('bad dates, reversed ranges and damaged cursors get 400', async () => {
  const { user, key, get } = await newKey();
  await inParallel(2, () => ping(key));
  const { next_cursor } = await ok(get('logs?limit=1'));
  const ranges = [
    'start_date=yesterday',
    'end_date=2026-13-01',
    'start_date=0000-01-01',
    'start_date=2026-02-02&end_date=2026-02-01',
  ];
  const cursors = [
    next_cursor.slice(0, -3),
    `${next_cursor.slice(0, 9)}A${next_cursor.slice(10)}`,
    '%00',
  ].map((cursor) => `cursor=${cursor}`);
  const paths = [
    ...[...ranges, ...cursors, 'format=xml', 'format=csv&outcome=odd'].flatMap((query) => [
      `/api/keys/${key.id}/logs?${query}`,
      `/api/audit-logs?${query}`,
    ]),
    ...[...ranges, 'bucket=week', 'fill=true'].map((query) => `/api/keys/${key.id}/usage?${query}`),
    `/api/keys/list?cursor=${next_cursor}`,
  ];
  for (const path of paths) expect((await user.api('GET', path)).status, path).toBe(400);
});
