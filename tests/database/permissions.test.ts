import { beforeAll, describe, expect, test } from 'vitest';
import { createKey, ping, sqlAs } from '../support';
import { assembleCast, createIdleWebhook, PERMITTED } from '../support/cast';

let cast, claims;
beforeAll(async () => {
  cast = await assembleCast();
  claims = { signedOut: {} };
  for (const [name, { id }] of Object.entries(cast.people)) claims[name] = { sub: id };
  for (const [name, { id, owner, scopes }] of Object.entries(cast.keys)) {
    const sub = Object.values(cast.people).find((person) => person.email === owner.label)?.id;
    claims[name] = { sub, key_id: id, owner_id: owner.id, scopes };
  }
});

/** The actors for whom a statement, run as the app's role with no route in the way, touches a row. */
async function whoCan(text, values = []) {
  const names = Object.keys(claims);
  const refusal = (error) => (expect(error.code, error.message).toBe('42501'), { rowCount: 0 });
  const results = await Promise.all(
    names.map((name) => sqlAs('eco_app', claims[name], text, values).catch(refusal)),
  );
  return new Set(names.filter((_, index) => results[index].rowCount > 0));
}

describe.each(Object.entries(PERMITTED))('for the %s owner', (kind, { read, write, audit }) => {
  let key;
  beforeAll(async () => {
    key = await createKey(cast.people.admin, {
      owner: cast.owners[kind],
      quota: { limit: 5, period: 'day' },
    });
    await ping(key);
  });

  test.each([
    ['select from eco_api_keys where id = $1', read],
    ['select from eco_api_usage where key_id = $1', read],
    ['select from eco_api_key_totals where key_id = $1', read],
    ['select from eco_quota_usage where lineage_id = $1', read],
    ['select from eco_request_logs where key_id = $1', [...read, 'auditKey']],
    ['select from eco_audit_events where key_id = $1', audit],
    [`update eco_api_keys set name = 'Taken' where id = $1`, write],
    ['delete from eco_api_keys where id = $1', write],
    ['update eco_api_keys set eco_id = eco_id where id = $1', []],
    [`update eco_api_keys set key_hash = repeat('0', 64) where id = $1`, []],
    [`update eco_audit_events set action = 'x' where key_id = $1`, []],
    ['delete from eco_audit_events where key_id = $1', []],
    ['delete from eco_request_logs where key_id = $1', []],
  ])('%s', async (text, allowed) => expect(await whoCan(text, [key.id])).toEqual(new Set(allowed)));

  test('webhooks are for those who manage the owner', async () => {
    const { id } = await createIdleWebhook(cast.people.admin, cast.owners[kind]);
    const readers = read.filter((name) => name !== 'member');
    for (const [text, allowed] of [
      ['select from eco_webhook_endpoints where id = $1', readers],
      ['select from eco_webhook_deliveries where endpoint_id = $1', readers],
      ['select encrypted_secret from eco_webhook_endpoints where id = $1', []],
      [`update eco_webhook_endpoints set url = '' where id = $1`, write],
      ['delete from eco_webhook_endpoints where id = $1', write],
      [`insert into eco_webhook_deliveries (endpoint_id, payload) values ($1, '{}')`, write],
    ]) {
      expect(await whoCan(text, [id]), text).toEqual(new Set(allowed));
    }
  });

  test.each([
    `insert into eco_api_keys (id, eco_id, key_hash, name)
      values ('eco_api_' || left(md5(random()::text), 22), $1, repeat(md5(random()::text), 2), 'New')`,
    `insert into eco_audit_events (action, owner_id) values ('API_KEY_CREATED', $1)`,
  ])('%s', async (text) => expect(await whoCan(text, [key.owner.id])).toEqual(new Set(write)));
});

test('only org admins and admins change members, though a member may leave', async () => {
  const { org, personal } = cast.owners;
  const managers = ['orgAdmin', 'admin', 'systemAdminKey'];
  expect(await whoCan('select from eco_org_members where org_id = $1', [org])).toEqual(
    new Set([...managers, 'member']),
  );
  expect(await whoCan('select from eco_private.org_members($1)', [org])).toEqual(
    new Set([...managers, 'member']),
  );
  expect(await whoCan(`insert into eco_org_members values ($1, $2, 'admin')`, [org, personal])).toEqual(
    new Set(managers),
  );
  expect(await whoCan(`update eco_org_members set role = 'admin' where org_id = $1`, [org])).toEqual(
    new Set(managers),
  );
  expect(await whoCan(`delete from eco_org_members where org_id = $1 and role = 'admin'`, [org])).toEqual(
    new Set(managers),
  );
  expect(await whoCan(`delete from eco_org_members where org_id = $1 and role = 'member'`, [org])).toEqual(
    new Set([...managers, 'member']),
  );
});

test('only admins edit the catalogue, and none of them can appoint an admin', async () => {
  const admins = new Set(['admin', 'systemAdminKey']);
  expect(await whoCan(`insert into eco_scopes (name) values (md5(random()::text))`)).toEqual(admins);
  expect(await whoCan(`delete from eco_scopes where name = 'contacts.write'`)).toEqual(admins);
  expect(
    await whoCan('update eco_identities set is_admin = true where eco_id = $1', [cast.owners.personal]),
  ).toEqual(new Set());
});
