import { Command } from 'commander';
import { migrateCommand } from './commands/migrate';
import { startCommand } from './commands/start';
import { describeFailure } from './failure';

const program = new Command('nexus-keys')
  .description('API keys for Next.js and Supabase')
  .addCommand(startCommand)
  .addCommand(migrateCommand);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`error: ${describeFailure(error)}`);
  process.exit(1);
}
