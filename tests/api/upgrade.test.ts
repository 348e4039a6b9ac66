import { createNexusKeys } from '@nexus/auth';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { withClient } from '../../lib/platform/db/client';
import { inParallel, statusesOf } from '../support';
import { openDump, readDump } from '../support/dumps';
import { limit } from '../support/plans';
import { loadRelease } from '../support/releases';
import { apiClient, pushConfig } from '../support/tables';

const notes = { tenant: 'team_id', read: ['id', 'text'], write: ['text'], delete: true, spend: { rows: 1 } };
const config = { meters: ['rows'], tables: { notes } };

const RELEASED = `
  export { createNexusKeys } from './lib/entries';
  export { checkConfig } from './lib/app-config/check';
  export { planTables } from './cli/push/tables';`;

test("86b28c2 and this release serve one table side by side, before and after this release's push", async () => {
  const dump = readDump('dump-20261224001100.json');
  const [release, database] = await Promise.all([loadRelease('86b28c2', RELEASED), openDump(dump)]);
  const databaseUrl = database.env.DATABASE_URL;
  await database.sql(`create table notes (id serial primary key, team_id text, text text, secret text);
    alter table notes enable row level security; insert into notes (team_id, text) values ('other', 'Theirs')`);
  const pushAsReleased = () =>
    withClient(databaseUrl, async (client) => {
      await client.query('begin');
      const { steps } = await release.planTables(
        client,
        release.checkConfig(config, 'config').tables,
        'config',
      );
      await client.query(`${steps.flatMap((step) => step.sql).join('\n')} commit`);
    });
  await pushAsReleased();
  await applyMigrations(databaseUrl, listMigrations());

  const options = {
    config,
    databaseUrl,
    apiKeyEncryptionKey: dump.encryptionKey,
    rateLimitPerMinute: 1e6,
    logLevel: 'silent',
  };
  const instances = [release.createNexusKeys(options), createNexusKeys(options)];
  onTestFinished(() => Promise.all(instances.map((nexus) => nexus.close())));
  const clientsFor = (key) =>
    instances.map((nexus) => {
      const routes = nexus.api({ basePath: '/v1' });
      return apiClient((request) => routes[request.method](request), 'http://localhost/v1', key);
    });

  // The dump has the answer to this create.
  await database.sql('update eco_private.idempotent_answers set created_at = now()');
  const [, today] = clientsFor(dump.keys.find(({ name }) => name === 'Billed').key);
  const stored = await today('POST', '/notes', { text: 'One' }, { 'Idempotency-Key': 'One' });
  expect([stored.body, stored.headers.get('idempotent-replayed')]).toEqual([{ id: 1, text: 'One' }, 'true']);

  async function expectBothToWork(team) {
    const owner = `tenant:${team}`;
    const { key } = await instances[0].admin.keys.create({ owner, name: 'Key', scopes: ['notes.write'] });
    const calls = clientsFor(key);
    for (const [nth, call] of calls.entries()) {
      const post = (on) => on('POST', '/notes', { text: 'Ours' }, { 'Idempotency-Key': `"${nth}"` });
      const { body } = await post(call);
      expect((await post(calls[1 - nth])).body).toEqual(body);
      expect((await call('PATCH', `/notes/${body.id}`, { text: 'Ours' })).body).toEqual(body);
      expect((await call('GET', '/notes')).body.data).toEqual([body]);
      const verified = (await instances[nth].verifyKey(key)).key;
      const { rows } = await instances[nth].withKeyOwner(verified, (db) =>
        sql`select id, text from notes`.execute(db),
      );
      expect(rows).toEqual([body]);
      expect((await call('DELETE', `/notes/${body.id}`)).status).toBe(204);
    }
    await instances[1].admin.owners.update({ owner, limits: [limit(12, 'month', 'rows')] });
    expect(await statusesOf(inParallel(30, (nth) => calls[nth % 2]('POST', '/notes', {})))).toEqual({
      201: 10,
      429: 20,
    });
  }

  await expectBothToWork('before');
  await database.sql('alter table notes disable row level security');
  expect((await today('GET', '/notes')).status).toBe(500);
  await database.sql('alter table notes enable row level security');

  const { changes } = await pushConfig(databaseUrl, config);
  expect(changes.filter(({ subject }) => subject.includes('table'))).toMatchObject([
    { verb: 'change', narrows: [] },
  ]);
  await expectBothToWork('after');
  await pushAsReleased();
  await expectBothToWork('rolled-back');
});
