import { randomUUID } from 'node:crypto';
import { closeConnections, sql as raw, verifyKey, withKeyOwner } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import { defaultInstance } from '../../lib/entries/default-instance';
import { refreshLabels } from '../../lib/manage/owners/labels';
import { createKey, createOrg, ok, runCli, signUp, signUpAdmin, sql, verdictOf } from '../support';

afterAll(closeConnections);

const newEmail = () => `${randomUUID()}@example.com`;

async function addAccount(email, { confirmed, sso }) {
  const [{ id }] = await sql(
    `insert into auth.users (id, email, is_sso_user, email_confirmed_at)
    values (gen_random_uuid(), $1, $2, case when $3 then now() end) returning id`,
    [email, sso, confirmed],
  );
  return id;
}

const adminsAmong = async (...ids) =>
  (await sql('select user_id from eco_identities where is_admin and user_id = any ($1)', [ids])).map(
    (row) => row.user_id,
  );

const addMember = async (email) => {
  const admin = await signUp();
  return admin.api('POST', `/api/orgs/${(await createOrg(admin)).id}/members`, { email });
};

test('a shared email names the confirmed account, for admins, members and keys', async () => {
  const email = newEmail();
  const squatter = await addAccount(email, { confirmed: false, sso: false });
  const real = await addAccount(email.toUpperCase(), { confirmed: true, sso: true });

  const granted = JSON.parse((await runCli(['admin', 'grant', email, '--json'])).stdout);
  expect(await adminsAmong(squatter, real)).toEqual([real]);
  expect((await addMember(email)).body.id).toBe(granted.id);
  const key = await runCli(['keys', 'create', '--user', email, '--name', 'CI', '--json']);
  expect(JSON.parse(key.stdout).owner.id).toBe(granted.id);
});

test('a tie is an error that names both ids, and an id settles it', async () => {
  const email = newEmail();
  const ids = [
    await addAccount(email, { confirmed: true, sso: false }),
    await addAccount(email, { confirmed: true, sso: true }),
  ];
  const [cli, route] = await Promise.all([runCli(['admin', 'grant', email]), addMember(email)]);
  expect([cli.code, route.status, route.body.code]).toEqual([1, 409, 'AMBIGUOUS_NAME']);
  for (const id of ids) for (const text of [cli.stderr, route.body.error]) expect(text).toContain(id);
  expect(await adminsAmong(...ids)).toEqual([]);

  await runCli(['admin', 'grant', `user:${ids[1]}`]);
  expect(await adminsAmong(...ids)).toEqual([ids[1]]);
});

test('an unconfirmed account becomes neither an admin nor a member', async () => {
  const email = newEmail();
  const id = await addAccount(email, { confirmed: false, sso: false });
  for (const named of [email, id])
    expect((await runCli(['admin', 'grant', named])).stderr).toContain('is not confirmed');
  expect((await addMember(email)).body.code).toBe('UNCONFIRMED_ACCOUNT');
  expect(await adminsAmong(id)).toEqual([]);
});

test('an admin can be removed while banned, and while their email names another account', async () => {
  const admin = await signUpAdmin();
  await sql(`update auth.users set email_confirmed_at = null, banned_until = '2999-01-01' where id = $1`, [
    admin.id,
  ]);
  await addAccount(admin.email, { confirmed: true, sso: true });
  expect((await runCli(['admin', 'revoke', admin.email])).code).toBe(0);
  expect(await adminsAmong(admin.id)).toEqual([]);
});

test("a changed email shows at once, without that user's visit", async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  const key = await createKey(user);
  const email = newEmail();
  await sql('update auth.users set email = $2 where id = $1', [user.id, email]);

  expect((await verifyKey(key.key)).key.owner.label).toBe(email);
  expect((await ok(admin.api('GET', `/api/keys/${key.id}`))).owner.label).toBe(email);
  const requestsOf = async (address) =>
    (await ok(admin.api('GET', `/api/audit-logs?kind=authentication&user_email=${address}`))).events;
  expect(await requestsOf(email)).toMatchObject([{ key_id: key.id, user_email: email }]);
  expect(await requestsOf(user.email)).toEqual([]);

  await refreshLabels(defaultInstance);
  expect((await ok(admin.api('GET', `/api/keys/list?owner=all&q=${email}`))).total).toBe(1);
});

test("a key's claims say what a person's token would, where that is true", async () => {
  const user = await signUp();
  const claimsOf = async ({ key }) =>
    withKeyOwner((await verifyKey(key)).key, async (db) => {
      const query = raw`select (auth.jwt() ->> 'is_anonymous')::boolean is false as permanent,
        auth.jwt() ->> 'aud' as aud, auth.jwt() ->> 'email' as email, auth.email() as by_function, auth.jwt() ->> 'aal' as aal`;
      return (await query.execute(db)).rows[0];
    });
  const common = { permanent: true, aud: 'authenticated', aal: null };
  const personal = await createKey(user);
  expect(await claimsOf(personal)).toEqual({ ...common, email: user.email, by_function: user.email });
  const orgs = await createKey(user, { owner: (await createOrg(user)).id });
  expect(await claimsOf(orgs)).toEqual({ ...common, email: null, by_function: null });

  await sql('update auth.users set email = null where id = $1', [user.id]);
  expect(await claimsOf(personal)).toEqual({ ...common, email: '', by_function: null });
  await sql('update auth.users set is_anonymous = true where id = $1', [user.id]);
  expect(await verdictOf(personal)).toBe('OWNER_INACTIVE');
});
