import { Command } from 'commander';
import { withClient } from '../../lib/db/client';
import { parseFields } from '../../lib/input/fields';
import { readSettings } from '../../lib/instance/config';
import { loadEnvironment } from '../environment';
import { inspectColumn } from '../policy/inspect';
import { policyScopes, warningsFor, writePolicies } from '../policy/write';

export const policyCommand = new Command('policy')
  .description("print policies that give a tenant's keys its rows of a table; changes nothing")
  .argument('<table>', 'a table, in public unless it has a schema')
  .requiredOption('--column <column>', "the column that holds the tenant's id")
  .requiredOption('--read <scope>', 'the scope that reads')
  .option('--write <scope>', 'the scope that inserts, updates and deletes')
  .action(async (table: string, { column, ...given }: { column: string; read: string; write?: string }) => {
    const scopes = parseFields(policyScopes, Object.entries(given));
    loadEnvironment();
    const { DATABASE_URL } = readSettings(['DATABASE_URL']);
    const target = await withClient(DATABASE_URL, (client) => inspectColumn(client, table, column));
    console.log(writePolicies(target, scopes));
    // Apart from the SQL, so that they are seen when it goes to a file.
    for (const warning of warningsFor(target, scopes)) console.error(`warning: ${warning}`);
  });
