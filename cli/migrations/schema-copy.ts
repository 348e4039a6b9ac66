import type pg from 'pg';
import { listMigrations, readMigration } from './files';
import { appliedVersions, LEDGER, underLedgerLock, unknownAmong } from './ledger';
import { seedStatements } from './seeds';

const FIRST_VERSION = '20261220000100';
const EXAMPLE_VERSION = '20261220000500';

/** Something that each migration made, for those from before the schema listed its own versions. It never grows. */
const LANDMARKS = {
  [FIRST_VERSION]: LEDGER,
  '20261220000200': 'public.eco_api_keys',
  '20261220000300': 'public.eco_quota_usage',
  '20261220000400': 'public.eco_request_logs',
  [EXAMPLE_VERSION]: 'public.eco_example_leads',
  '20261220000600': 'eco_private.create_org',
  '20261220000700': 'eco_private.add_log_partition',
  '20261220000800': 'eco_private.key_counts',
  '20261220000900': 'eco_private.bcrypt_keys',
  '20261220001000': 'public.eco_webhook_endpoints',
  '20261220001100': 'public.eco_api_keys.leaked_at',
  '20261220001200': 'eco_private.open_rate_window',
};
const LISTING = 'eco_private.schema_versions';

async function namesInSchema(client: pg.Client): Promise<Set<string>> {
  const { rows } = await client.query<{ name: string }>(`
    select unnest(array[name, name || '.' || attname]) as name
    from pg_class join pg_attribute on attrelid = oid, concat(relnamespace::regnamespace, '.', relname) name
    where relkind in ('r', 'p') and relnamespace::regnamespace::text in ('public', 'eco_private')
    union select 'eco_private.' || proname from pg_proc where pronamespace = to_regnamespace('eco_private')
    union select nspname from pg_namespace`);
  return new Set(rows.map(({ name }) => name));
}

/** The migrations whose objects the database has, though its ledger does not say so. */
export async function unrecordedVersions(client: pg.Client): Promise<string[]> {
  const [ledger, names] = [await appliedVersions(client), await namesInSchema(client)];
  const held = new Set<string>();
  if (names.has(LISTING)) {
    const { rows } = await client.query<{ version: string }>(`select unnest(${LISTING}()) as version`);
    for (const { version } of rows) held.add(version);
  }
  // A ledger that was rebuilt by later migrations alone lists only those.
  if (
    names.has('eco_private') &&
    !ledger.has(FIRST_VERSION) &&
    !(held.has(FIRST_VERSION) && names.has(LEDGER))
  ) {
    const lacking = [];
    for (const [version, landmark] of Object.entries(LANDMARKS)) {
      if (names.has(landmark)) held.add(version);
      else if (version !== EXAMPLE_VERSION) lacking.push(landmark);
    }
    if (lacking.length > 0) {
      throw new Error(
        `This database has only a part of the Nexus Keys schema: it lacks ${lacking.join(', ')}. ` +
          'Copy the schemas public, eco_private and eco_key again, whole. Or, if it holds no keys, drop the schemas ' +
          'eco_private and eco_key, and the eco_ tables of Nexus Keys in public, with cascade. Then run "nexus-keys migrate".',
      );
    }
  }
  return [...held].filter((version) => !ledger.has(version)).sort();
}

/** Gives a copy of the schema the rows that its migrations would have written. False if it is no such copy. */
export function completeSchemaCopy(client: pg.Client): Promise<boolean> {
  return underLedgerLock(client, async () => {
    const versions = await unrecordedVersions(client);
    if (versions.length === 0) return false;
    const unknown = unknownAmong(versions);
    if (unknown.length > 0) {
      throw new Error(
        `This schema was copied from a newer release, with ${unknown.join(', ')}. Run that release's "nexus-keys migrate".`,
      );
    }
    for (const migration of listMigrations().filter(({ version }) => versions.includes(version))) {
      for (const seed of seedStatements(readMigration(migration))) await client.query(seed);
    }
    await client.query(`insert into ${LEDGER} (version) select unnest($1::text[]) on conflict do nothing`, [
      versions,
    ]);
    // The copy's partitions are of the day when it was made.
    await client.query(
      `select eco_private.add_log_partition((now() at time zone 'UTC')::date + ahead) from generate_series(0, 2) ahead`,
    );
    return true;
  });
}
