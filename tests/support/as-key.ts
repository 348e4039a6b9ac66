import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createNexusKeys } from '@nexus/auth';
import { createClient } from '@supabase/supabase-js';
import WebSocket from 'ws';

export const exampleMigration = (name) =>
  readFileSync(`examples/saas/supabase/migrations/${name}.sql`, 'utf8');

/** An instance on a database of a test's own. */
export const nexusOn = ({ env }, options = {}) =>
  createNexusKeys({
    databaseUrl: env.DATABASE_URL,
    apiKeyEncryptionKey: env.API_KEY_ENCRYPTION_KEY,
    supabaseJwtSecret: env.SUPABASE_JWT_SECRET,
    ...options,
  });

/** A new key, as a handler gets it. */
export async function verifiedKey(nexus, owner, scopes, fields = {}) {
  const { key } = await nexus.as(owner).keys.create({ name: randomUUID(), scopes, ...fields });
  return (await nexus.verifyKey(key)).key;
}

export const dataApi = ({ env }, accessToken) =>
  createClient(env.SUPABASE_URL, env.SUPABASE_PUBLISHABLE_KEY, {
    accessToken,
    realtime: { transport: WebSocket },
  });

// The same four verbs both ways. Each gives the sorted names of the rows that it reached, or `denied`.
const outcome = (rows, error) =>
  error?.code === '42501' ? 'denied' : (error ?? rows.map(({ name }) => name).sort());

export function throughDataApi(database, nexus, key, table) {
  const from = () => dataApi(database, () => nexus.accessTokenFor(key)).from(table);
  const names = ({ data, error }) => outcome(data, error);
  return {
    select: () => from().select().then(names),
    insert: (row) => from().insert(row).select().then(names),
    update: (name, set) => from().update(set).eq('name', name).select().then(names),
    remove: (name) => from().delete().eq('name', name).select().then(names),
  };
}

export function throughWithKeyOwner(nexus, key, table) {
  const run = (query) =>
    nexus.withKeyOwner(key, (db) => query(db).execute()).then(outcome, (error) => outcome([], error));
  return {
    select: () => run((db) => db.selectFrom(table).selectAll()),
    insert: (row) => run((db) => db.insertInto(table).values(row).returningAll()),
    update: (name, set) =>
      run((db) => db.updateTable(table).set(set).where('name', '=', name).returningAll()),
    remove: (name) => run((db) => db.deleteFrom(table).where('name', '=', name).returningAll()),
  };
}
