import { Command, Option } from 'commander';
import type pg from 'pg';
import { z } from 'zod';
import { withClient } from '../../lib/platform/db/client';
import { parseFields } from '../../lib/platform/input/fields';
import { type KeyRole, readSettings } from '../../lib/platform/instance/config';
import { scopeNameField } from '../../lib/manage/scopes/catalogue';
import { loadEnvironment } from '../environment';
import { roleOption } from '../policy/role-option';
import { warningsFor } from '../policy/warnings';
import { readWholeTable } from '../policy/whole-table';
import { writePolicies } from '../policy/write';

interface Options {
  column?: string;
  userColumn?: string;
  testColumn?: string;
  role?: KeyRole;
}

const scopeOptions = z.object({ read: scopeNameField, write: scopeNameField.optional() });

/** The names in the scope catalogue. Undefined where the functions that policies call are not migrated yet. */
async function readScopeNames(client: pg.Client): Promise<string[] | undefined> {
  const migrated = await client.query(
    `select from pg_proc where pronamespace = to_regnamespace('eco_key') and proname = 'tenant_as'`,
  );
  if (migrated.rowCount === 0) return undefined;
  const { rows } = await client.query<{ name: string }>('select name from public.eco_scopes');
  return rows.map(({ name }) => name);
}

async function printPolicies(name: string, { column, userColumn, testColumn, role, ...given }: Options) {
  if (column === undefined && userColumn === undefined) {
    throw new Error("Name the owner's column: --column for a tenant's id, or --user-column for a user's.");
  }
  const { read, write } = parseFields(scopeOptions, Object.entries(given));
  loadEnvironment();
  const { DATABASE_URL, API_KEY_ROLE } = readSettings(['DATABASE_URL', 'API_KEY_ROLE']);
  const owner = { tenant: column, user: userColumn, test: testColumn };
  const [table, catalogue] = await withClient(DATABASE_URL, async (client) => {
    await client.query(`begin read only; set local search_path = ''`);
    return [
      await readWholeTable(client, name, owner, { read, write }),
      await readScopeNames(client),
    ] as const;
  });
  console.log(writePolicies(table, role ?? API_KEY_ROLE));

  const warnings = warningsFor(table, role ?? API_KEY_ROLE);
  if (!catalogue) warnings.push('These policies need the eco_key functions. Run "nexus-keys migrate" first.');
  for (const scope of new Set([read, write ?? read])) {
    if (catalogue?.includes(scope) === false)
      warnings.push(`The scope ${scope} is not in the catalogue. Run "nexus-keys scopes add ${scope}".`);
  }
  if (role && role !== API_KEY_ROLE) warnings.push(`Keys use these policies only with API_KEY_ROLE=${role}.`);
  // Apart from the SQL, so that they are seen when it goes to a file.
  for (const warning of warnings) console.error(`warning: ${warning}`);
}

export const policyCommand = new Command('policy')
  .description("print the policies and grants that give keys their owner's rows of a table; changes nothing")
  .argument('<table>', 'a table, in public unless it has a schema')
  .option('--column <column>', "the column that holds the tenant's id")
  .addOption(
    new Option('--user-column <column>', "the column that holds the user's id, for personal keys").conflicts(
      'column',
    ),
  )
  .option('--test-column <column>', 'a boolean that is true on the rows of test keys')
  .requiredOption('--read <scope>', 'the scope that reads')
  .option('--write <scope>', 'the scope that inserts, updates and deletes')
  .addOption(roleOption())
  .action(printPolicies);
