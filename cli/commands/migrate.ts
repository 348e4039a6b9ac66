import path from 'node:path';
import { Command, Option } from 'commander';
import { readSettings } from '../../lib/config';
import { loadEnvironment } from '../environment';
import { copyMigrations } from '../migrations/copy';
import { listMigrations, type Migration } from '../migrations/files';
import { IS_PACKAGED } from '../paths';

async function apply(migrations: Migration[]): Promise<void> {
  loadEnvironment();
  const { DATABASE_URL } = readSettings(['DATABASE_URL']);
  const { applyMigrations } = await import('../migrations/apply');
  await applyMigrations(DATABASE_URL, migrations, (name) => console.log(`Applied ${name}`));
  console.log('The database is up to date.');
}

function copyTo(folder: string, migrations: Migration[]): void {
  if (!folder.trim()) throw new Error('--copy was given an empty folder name.');
  const names = copyMigrations(migrations, folder);
  for (const name of names) console.log(`Wrote ${path.join(folder, name)}`);
  console.log(names.length > 0 ? 'Apply them with "supabase db push".' : `${folder} is up to date.`);
}

export const migrateCommand = new Command('migrate')
  .description('apply the migrations that the database lacks')
  .addOption(
    new Option('--copy [dir]', "copy them into your project's migrations instead").preset(
      'supabase/migrations',
    ),
  )
  .option('--example', 'include the example leads table', !IS_PACKAGED)
  .option('--no-example', 'leave the example leads table out')
  .action(async ({ example, copy }: { example: boolean; copy?: string }) => {
    const migrations = listMigrations({ example });
    if (copy === undefined) await apply(migrations);
    else copyTo(copy, migrations);
  });
