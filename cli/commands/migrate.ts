import path from 'node:path';
import { Command, Option } from 'commander';
import { readSettings } from '../../lib/platform/instance/config';
import { loadEnvironment } from '../environment';
import { copyMigrations } from '../migrations/copy';
import { listMigrations, type Migration } from '../migrations/files';
import { IS_PACKAGED } from '../paths';

async function apply(example: boolean): Promise<void> {
  loadEnvironment();
  const { DATABASE_URL } = readSettings(['DATABASE_URL']);
  const { migrate } = await import('../migrations/migrate');
  await migrate(DATABASE_URL, example, console.log);
  console.log('The database is up to date.');
}

function copyTo(folder: string, migrations: Migration[]): void {
  if (!folder.trim()) throw new Error('--copy was given an empty folder name.');
  const names = copyMigrations(migrations, folder);
  for (const name of names) console.log(`Wrote ${path.join(folder, name)}`);
  console.log(names.length > 0 ? 'Apply them with "supabase db push".' : `${folder} is up to date.`);
}

export const migrateCommand = new Command('migrate')
  .description('apply the migrations that the database lacks, and repair its grants')
  .addOption(
    new Option('--copy [dir]', "copy them into your project's migrations instead").preset(
      'supabase/migrations',
    ),
  )
  .option('--example', 'include the example leads table', !IS_PACKAGED)
  .option('--no-example', 'leave the example leads table out')
  .action(async ({ example, copy }: { example: boolean; copy?: string }) => {
    if (copy === undefined) await apply(example);
    else copyTo(copy, listMigrations({ example }));
  });
