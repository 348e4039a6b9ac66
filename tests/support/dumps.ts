import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { withClient } from '../../lib/platform/db/client';
import { startDatabase } from './database';

export const readDump = (name) => JSON.parse(readFileSync(`tests/fixtures/${name}`, 'utf8'));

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

/** A database for one test, with a dump's rows and the migrations up to its version. */
export async function openDump({ version, tables }) {
  const database = await startDatabase('grant-nothing', { migrate: false });
  onTestFinished(database.stop);
  await applyMigrations(
    database.env.DATABASE_URL,
    listMigrations().filter((migration) => migration.version <= version),
  );
  await restore(database.superuserUrl, tables);
  return database;
}
