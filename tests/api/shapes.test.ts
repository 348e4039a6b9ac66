import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { runCli, startDatabase } from '../support';
import { nexusOn } from '../support/as-key';
import { folderWith } from '../support/folders';
import { addUsers, handlersFor } from '../support/people';
import { apiClient } from '../support/tables';

const TOO_MUCH = /THEIRS|PRIVATE|SECRET/;
const ALL = 'GET POST PATCH DELETE';

/** For each shape, the methods of each table that init must offer, and the tables that it must name as left out. */
const SHAPES = {
  'team-crm': {
    members: { from: 'profiles', admin: { account_role: ['owner', 'admin'] }, label: 'name' },
    offered: {
      accounts: 'GET',
      contact_tags: 'GET POST DELETE',
      contacts: ALL,
      conversations: ALL,
      messages: ALL,
      notifications: 'GET PATCH',
      pipelines: ALL,
      stages: ALL,
      tags: ALL,
    },
    leftOut: ['api_keys', 'profiles', 'webhook_endpoints'],
    entries: {
      contacts: { author: 'user_id', search: ['name'] },
      conversations: { write: ['contact_id', 'assigned_to', 'status'] },
      messages: { parent: 'conversation_id' },
      tags: { author: 'user_id' },
    },
  },
  'private-accounts': {
    members: { from: 'tenancy.account_user', admin: { member_role: ['owner'] } },
    offered: { accounts: 'GET', boards: ALL, cards: ALL },
    leftOut: ['tenancy.account_user', 'tenancy.billing_customers'],
    entries: {
      cards: { parent: 'board_id', soft_delete: 'archived', write: ['board_id', 'title', 'due_at'] },
    },
  },
  bookkeeping: {
    members: { from: 'users_on_team', admin: { role: ['owner'] } },
    offered: { bank_accounts: ALL, reports: 'GET', teams: 'GET', transactions: ALL },
    leftOut: ['bank_accounts.config', 'user_invites', 'users_on_team'],
    entries: { bank_accounts: { author: 'created_by' } },
  },
  'personal-chat': {
    offered: {
      accounts: 'GET PATCH',
      chats: ALL,
      messages: ALL,
      model_workspaces: 'GET POST DELETE',
      models: 'GET PATCH DELETE',
      workspaces: ALL,
    },
    leftOut: ['messages.embedding', 'models.api_key', 'POST for models'],
    entries: {
      accounts: { user: 'id' },
      chats: { user: 'user_id' },
      models: { update: ['sharing', 'name'] },
    },
  },
  'one-company': {
    offered: { companies: ALL, contact_notes: ALL, contacts: ALL, sales: 'GET' },
    leftOut: ['configuration', 'integration_tokens'],
    entries: { companies: { shared: true }, contact_notes: { shared: true } },
  },
  'starter-kit': {
    members: { from: 'Membership', admin: { isAdmin: true }, where: { status: 'active' } },
    offered: { event: 'GET POST', organization: 'GET', project: ALL },
    leftOut: ['Feedback', 'Membership', 'Organization.stripeCustomerId', 'UserRole'],
    entries: { project: { create: ['id', 'name', 'code', 'updatedAt'], update: ['name', 'updatedAt'] } },
  },
};

/** Everything that the catalogue has on the app's tables. */
const CATALOGUE = `
  select c.oid::regclass::text, relacl::text, relrowsecurity,
    array(select row(attname, attacl)::text from pg_attribute where attrelid = c.oid order by attnum) as columns,
    array(select polname::text from pg_policy where polrelid = c.oid order by 1) as policies,
    array(select tgname::text from pg_trigger where tgrelid = c.oid order by 1) as triggers,
    array(select indexrelid::regclass::text from pg_index where indrelid = c.oid order by 1) as indexes,
    query_to_xml(format('select * from %s t order by t::text', c.oid::regclass), false, false, '')::text as rows
  from pg_class c where relkind = 'r' and relnamespace::regnamespace::text in ('public', 'tenancy', 'product')
    and relname !~ '^eco_' order by 1`;

async function startShape(shape) {
  const database = await startDatabase('grant-all');
  onTestFinished(database.stop);
  const users = await addUsers(database, 'me', 'colleague', 'stranger');
  const ids = {
    ours: randomUUID(),
    theirs: randomUUID(),
    me: users.me.id,
    colleague: users.colleague.id,
    stranger: users.stranger.id,
  };
  const text = readFileSync(`tests/fixtures/shapes/${shape}.sql`, 'utf8');
  // Only a superuser may add a table to auth. The app's own are made by the role that its migrations have.
  const asSuperuser = /^(create table|grant select on) auth\..*$/gm;
  await withClient(database.superuserUrl, (client) =>
    client.query((text.match(asSuperuser) ?? []).join('\n').replace('select on', 'all on')),
  );
  await database.sql(
    text
      .replace(asSuperuser, '')
      .replace(/(?<!:):(ours|theirs|me|colleague|stranger)\b/g, (_, name) => `'${ids[name]}'`),
  );

  const root = folderWith({
    '.git/HEAD': '',
    'pnpm-lock.yaml': '',
    'apps/web/package.json': { dependencies: { next: '16', '@nexus/auth': '*', '@supabase/ssr': '*' } },
    'apps/web/app/layout.jsx': '',
  });
  const cwd = path.join(root, 'apps/web');
  async function cli(...args) {
    const { code, stdout, output } = await runCli(args, database.env, { cwd });
    expect(code, output).toBe(0);
    return stdout;
  }
  return { database, me: users.me, tenantId: ids.ours, cwd, cli };
}

/** Calls each of a table's routes, with the values of a row that is there already. Gives their statuses. */
async function callEach(api, document, name) {
  const [list, one] = [document.paths[`/${name}`], document.paths[`/${name}/{id}`]];
  const keyFields = /^The row's (.*?)(,|$)/.exec(one.get.parameters[0].description)[1].split(' and ');
  const pathOf = (row) => `/${name}/${keyFields.map((field) => encodeURIComponent(row[field])).join()}`;
  const fieldsOf = (row, method) =>
    Object.fromEntries(
      Object.keys(document.components.schemas[`${name}.${method}`].properties).map((field) => [
        field,
        row[field],
      ]),
    );

  const listed = await api('GET', `/${name}`);
  expect(listed.text).not.toMatch(TOO_MUCH);
  let [row] = listed.body.data;
  const statuses = { GET: (await api('GET', pathOf(row))).status };
  if (list.post) {
    // A row that only pairs two others cannot be there twice.
    if (keyFields.length > 1) await api('DELETE', pathOf(row));
    const body = fieldsOf(row, 'create');
    const made = await api('POST', `/${name}`, 'id' in body ? { ...body, id: randomUUID() } : body);
    [statuses.POST, row] = [made.status, made.body];
  }
  if (one.patch) statuses.PATCH = (await api('PATCH', pathOf(row), fieldsOf(row, 'update'))).status;
  const remove = async () => one.delete && (statuses.DELETE = (await api('DELETE', pathOf(row))).status);
  return { statuses, remove };
}

const SUCCESS = { GET: 200, POST: 201, PATCH: 200, DELETE: 204 };

test.each(Object.keys(SHAPES))(
  '%s gets a working and safe API from init and push, which leave its tables alone',
  async (shape) => {
    const { members, offered, leftOut, entries } = SHAPES[shape];
    const { database, me, tenantId, cwd, cli } = await startShape(shape);
    const before = await database.sql(CATALOGUE);

    const advice = await cli('init', '--yes');
    for (const name of leftOut) expect(advice).toContain(`Left out ${name}`);
    expect(advice).toContain('pnpm exec nexus-keys push');
    expect(readFileSync(`${cwd}/app/api/nexus/[...path]/route.js`, 'utf8')).not.toContain('TODO');
    const source = readFileSync(`${cwd}/nexus.config.js`, 'utf8');
    const config = new Function(
      'defineConfig',
      source.replace(/^import.*/, '').replace('export default', 'return'),
    )((given) => given);
    expect(config).toMatchObject({ as: 'user', tables: entries, ...(members && { members }) });
    expect('members' in config).toBe(Boolean(members));

    await cli('push');
    const report = JSON.parse(
      await cli('try', '--user', me.email, '--json', ...(members ? ['--tenant', tenantId] : [])),
    );
    const findings = [...report.tables, ...(members ? [report.members] : [])].flatMap(({ routes }) => routes);
    expect(findings.filter(({ outcome }) => outcome !== 'ok')).toEqual([]);
    expect(await database.sql(CATALOGUE)).toEqual(before);

    const nexus = nexusOn(database, { config, rateLimitPerMinute: 1e6 });
    onTestFinished(nexus.close);
    const handlers = handlersFor(nexus, { ...me, aal: 'aal2' }, members && tenantId);
    const scopes = (await handlers('GET', '/keys/options')).body.scopes.map(({ name }) => name);
    const routes = nexus.api({ basePath: '/v1' });
    const api = apiClient(
      (request) => routes[request.method](request),
      'http://localhost/v1',
      (await handlers.newKey(scopes)).key,
    );
    const document = (await api('GET', '/openapi.json')).body;

    const called = {};
    for (const name of Object.keys(config.tables)) called[name] = await callEach(api, document, name);
    // Children first, where a delete would take them along.
    for (const name of Object.keys(called).sort((a, b) => b.length - a.length)) await called[name].remove();
    const wanted = (methods) =>
      Object.fromEntries(methods.split(' ').map((method) => [method, SUCCESS[method]]));
    expect(
      Object.entries(called)
        .map(([name, { statuses }]) => [name, statuses])
        .sort(),
    ).toEqual(Object.entries(offered).map(([name, methods]) => [name, wanted(methods)]));
  },
);
