import type pg from 'pg';
import { ownerColumnsOf } from '../../lib/api/config/table-entry';
import { rowsOn, withClient } from '../../lib/platform/db/client';
import { named, readRelations } from '../../lib/api/tables/catalogue';
import type { AppConfig } from '../../lib/api/config/check';
import { listedIn } from '../../lib/api/tables/ownership';
import { type Table, tableFrom } from '../../lib/api/tables/table';
import { checkPeople } from '../push/people';
import { describeFailure } from '../failure';
import { findConfig, loadConfig } from '../push/config-file';
import type { Check } from './check';
import { databaseUrl } from './connections';

/** The same question that a request asks, of the config's tables and of every other. */
const WEAKNESSES = `
  select distinct weakness from pg_class c
  left join json_to_recordset($1) listed (name text, columns text[]) on listed.name = format('%s.%I', relnamespace::regnamespace, relname),
    eco_key.weakness(c.oid, columns, true) weakness
  where c.oid >= 16384 and relkind in ('r', 'p', 'v', 'm', 'f') and weakness is not null order by 1`;

const UNGRANTED = `
  select name from unnest($2::text[]) name where not has_column_privilege($4::text, $1::text, name, $3)`;

async function missingGrants(client: pg.Client, table: Table): Promise<string[]> {
  const needed = { select: table.methods.read.columns, update: table.methods.update?.columns ?? [] };
  const [role, who] = table.as === 'user' ? ['authenticated', 'Users'] : ['eco_key_holder', 'Keys'];
  const faults = [];
  for (const [command, columns] of Object.entries(needed)) {
    const names = columns.map(({ name }) => name);
    const { rows } = await client.query<{ name: string }>(UNGRANTED, [table.sql, names, command, role]);
    if (rows.length > 0)
      faults.push(`${who} may not ${command} ${rows.map(({ name }) => name).join(', ')} of ${table.sql}`);
  }
  return faults;
}

async function findFaults(client: pg.Client, config: AppConfig | undefined): Promise<string[]> {
  const entries = config?.tables ?? [];
  await client.query('begin read only');
  if (config) await checkPeople(client, config, 'The config');
  const relations = await readRelations(rowsOn(client), named(entries.map(({ from }) => from)));
  const listed = listedIn(entries, relations);
  const faults: string[] = [];
  const served = [];
  for (const [place, entry] of entries.entries()) {
    try {
      const table = tableFrom(relations[place], entry, listed);
      if (entry.as === 'key') served.push({ name: table.sql, columns: ownerColumnsOf(entry) });
      faults.push(...(await missingGrants(client, table)));
    } catch (error) {
      faults.push(`tables.${entry.name}: ${describeFailure(error).replace(/\.$/, '')}`);
    }
  }
  await client.query('set local role eco_key_holder');
  const { rows } = await client.query<{ weakness: string }>(WEAKNESSES, [JSON.stringify(served)]);
  return [...rows.map(({ weakness }) => weakness), ...faults];
}

export const tablesCheck: Check = {
  name: 'Tables',
  needs: ['Settings', 'Migrations'],
  async run() {
    const file = findConfig();
    const config = file ? await loadConfig(file) : undefined;
    const faults = await withClient(databaseUrl(), (client) => findFaults(client, config));
    if (faults.length > 0) throw new Error(faults.join('. '));
    return file
      ? `The tables of ${file} can be served, and their policies bind keys`
      : 'No table has lost our policies';
  },
  remedy: 'Keys are refused there. Mend the config or the table, and run "nexus-keys push".',
};
