import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { withClient } from '../../lib/db/client';
import { Instance } from '../../lib/instance/instance';
import { decryptSecret } from '../../lib/webhooks/signing-secret';
import { runCli, startDatabase, startInstance, verdictOf } from '../support';

const dumps = readdirSync('tests/fixtures').filter((name) => /^dump-\d+\.json$/.test(name));
const read = (name) => JSON.parse(readFileSync(`tests/fixtures/${name}`, 'utf8'));
const apiKeyEncryptionKey = dumps.map((name) => read(name).encryptionKey).join();

/** Loads the rows just as they were, with triggers and foreign keys off, as a restore does. */
function restore(superuserUrl, tables) {
  return withClient(superuserUrl, async (client) => {
    await client.query('set session_replication_role = replica');
    for (const [table, rows] of Object.entries(tables)) {
      if (table !== 'auth.users') await client.query(`delete from ${table}`);
      if (rows.length === 0) continue;
      const [{ columns }] = (
        await client.query(
          `select string_agg(quote_ident(attname), ',') as columns from pg_attribute where attrelid = $1::regclass and attname = any ($2) and attgenerated = ''`,
          [table, Object.keys(rows[0])],
        )
      ).rows;
      await client.query(
        `insert into ${table} (${columns}) overriding system value select ${columns} from json_populate_recordset(null::${table}, $1)`,
        [JSON.stringify(rows)],
      );
    }
    await client.query(
      `select setval(pg_get_serial_sequence('eco_private.key_counts', 'id'), max(id)) from eco_private.key_counts`,
    );
  });
}

test('there is a dump to open', () => expect(dumps).not.toEqual([]));

test.each(dumps)('%s opens whole under every later migration, and its keys still verify', async (name) => {
  const { version, keys, webhook, tables } = read(name);
  const database = await startDatabase('grant-nothing', { migrate: false });
  onTestFinished(database.stop);
  await applyMigrations(
    database.env.DATABASE_URL,
    listMigrations().filter((migration) => migration.version <= version),
  );
  await restore(database.superuserUrl, tables);
  const env = { ...database.env, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey };
  expect((await runCli(['migrate'], env)).code).toBe(0);

  for (const [table, rows] of Object.entries(tables)) {
    const lost = await database.sql(
      `select old from jsonb_array_elements($1) old where not exists (select from ${table} t where to_jsonb(t) @> old)`,
      [JSON.stringify(rows)],
    );
    expect(lost, table).toEqual([]);
  }
  expect(
    decryptSecret(
      new Instance({ apiKeyEncryptionKey }),
      (await database.sql('select * from eco_webhook_endpoints'))[0],
    ),
  ).toBe(webhook.secret);

  const instance = await startInstance(env);
  onTestFinished(instance.stop);
  for (const key of keys) expect(await verdictOf(key, instance.url), key.name).toBe(key.verdict);
});
