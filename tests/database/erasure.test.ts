import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { runCli, signUp, startDatabase } from '../support';
import { traceFinder } from '../support/traces';

// A database of their own, where no instance's background work can finish an erasure that a test has cut short.
let database, nexus;
const sql = (text, values?) => database.sql(text, values);
const tablesWith = traceFinder(sql);
const connect = (options = {}) =>
  createNexusKeys({
    databaseUrl: database.env.DATABASE_URL,
    apiKeyEncryptionKey: database.env.API_KEY_ENCRYPTION_KEY,
    ...options,
  });

beforeAll(async () => {
  database = await startDatabase();
  nexus = connect();
});
afterAll(async () => {
  await nexus.close();
  await database.stop();
});

test("an erasure that is cut short goes on in bounded steps, and clears the overview's paths", async () => {
  const mark = randomUUID().replace(/[\d-]/g, 'x');
  const owner = `tenant:${mark}`;
  const [{ id }, other] = [await nexus.admin.owners.get({ owner }), `eco_tnt_${'1'.repeat(22)}`];
  const hour = new Date((Math.floor(Date.now() / 3_600_000) - 557) * 3_600_000);
  // The overview has counted past that hour, whose sums are written below.
  await sql('select eco_private.sum_traffic(false)');
  await sql(
    `insert into eco_request_logs (created_at, owner_id, outcome, status_code, method, endpoint, duration_ms)
    select $1, owner, 'VALID', 200, 'GET', path, 1
    from (values ($2, $4, 5), ($2, '/common', 2), ($3, '/common', 3)) v (owner, path, n), generate_series(1, n)`,
    [hour, id, other, `/people/${mark}`],
  );
  await sql(
    `insert into eco_private.traffic
    select whose, hour, sum(count) filter (where kind = 'outcome'), array_agg(kind), array_agg(name), array_agg(count)
    from unnest(array['all', $2]) whose, lateral (
      select hour, kind, name, sum(count) as count
      from eco_private.tally_requests(whose, $1, $1::timestamptz + '1 hour', false) group by 1, 2, 3
    ) sums group by 1, 2 on conflict do nothing`,
    [hour, id],
  );
  expect(await tablesWith(`/people/${mark}`)).toEqual(['request_logs', 'traffic']);

  const impatient = connect({ databaseTimeoutSeconds: 1 });
  await withClient(database.env.DATABASE_URL, async (client) => {
    await client.query('begin');
    await client.query('select from eco_request_logs where owner_id = $1 for update', [id]);
    await expect(impatient.admin.owners.erase({ owner }).finally(impatient.close)).rejects.toThrow();
    await client.query('rollback');
  });
  const left = [];
  for (let step = 0; step < 2; step++) {
    await sql(`select set_config('role', 'eco_app', true), set_config('request.jwt.claims', '{"operator": true}', true);
      select eco_private.erase_owner('${id}', 3)`);
    left.push(
      (await sql(`select from eco_request_logs where owner_id = $1 and endpoint like '/%'`, [id])).length,
    );
  }
  expect(left).toEqual([4, 1]);

  await nexus.admin.owners.erase({ owner });
  expect(await tablesWith(mark)).toEqual([]);
  const events = await nexus.admin.audit.list({ owner: id, action: 'OWNER_ERASED' });
  expect(events.events).toHaveLength(1);
  const sums = await sql(
    `select total::int, name, count::int from eco_private.traffic, unnest(kinds, names, counts) c (kind, name, count)
    where hour = $1 and kind = 'endpoint'`,
    [hour],
  );
  expect(sums).toEqual([{ total: 10, name: 'GET /common', count: 3 }]);
});

test("the service's last admin is known as such, until there is another", async () => {
  const [first, second] = await Promise.all([signUp(database), signUp(database)]);
  const lastAdminOf = async ({ id }) => (await nexus.admin.owners.get({ owner: `user:${id}` })).last_admin_of;
  await runCli(['admin', 'grant', first.id], database.env);
  expect([await lastAdminOf(first), await lastAdminOf(second)]).toMatchObject([[{ type: 'system' }], []]);
  await runCli(['admin', 'grant', second.id], database.env);
  expect((await nexus.admin.owners.erase({ owner: `user:${first.id}` })).left_without_admin).toEqual([]);
  const { stdout } = await runCli(['owners', 'erase', `user:${second.id}`], database.env);
  expect(stdout).toContain('The service now has no admin');
});

test('due work finishes an erasure whose process died, and doctor names it until then', async () => {
  const address = '198.51.100.7';
  const { id } = await nexus.admin.owners.get({ owner: `tenant:${randomUUID()}` });
  await sql(
    `insert into eco_request_logs (created_at, owner_id, outcome, status_code, method, endpoint, ip, duration_ms)
    select now(), $1, 'VALID', 200, 'GET', '/', $2, 1 from generate_series(1, 6000)`,
    [id, address],
  );
  await sql(`select set_config('role', 'eco_app', true), set_config('request.jwt.claims', '{"operator": true}', true);
    select eco_private.erase_owner('${id}', null::text)`);
  const state = async () => ({
    unfinished: (await nexus.admin.owners.get({ owner: id, include: 'deleted' })).erasure_unfinished,
    named: (await runCli(['doctor'], database.env)).stdout.includes(id),
    tables: await tablesWith(address),
  });
  expect(await state()).toEqual({ unfinished: true, named: true, tables: ['request_logs'] });
  await nexus.runDueWork();
  expect(await state()).toEqual({ unfinished: false, named: false, tables: [] });
});
