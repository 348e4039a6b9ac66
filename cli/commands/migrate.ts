import { Command } from 'commander';
import { readSettings } from '../../lib/config';
import { loadEnvironment } from '../environment';
import { listMigrations } from '../migrations/files';

export const migrateCommand = new Command('migrate')
  .description('apply the migrations that the database lacks')
  .option('--example', 'include the example leads table', true)
  .option('--no-example', 'leave the example leads table out')
  .action(async ({ example }: { example: boolean }) => {
    loadEnvironment();
    const { DATABASE_URL } = readSettings(['DATABASE_URL']);
    const { applyMigrations } = await import('../migrations/apply');
    await applyMigrations(DATABASE_URL, listMigrations({ example }), (name) =>
      console.log(`Applied ${name}`),
    );
    console.log('The database is up to date.');
  });
