import { Command } from 'commander';
import manifest from '../package.json';
import { accessCommand } from './commands/access';
import { adminCommand } from './commands/admin';
import { doctorCommand } from './commands/doctor';
import { importCommand } from './commands/import';
import { initCommand } from './commands/init';
import { keysCommand } from './commands/keys';
import { migrateCommand } from './commands/migrate';
import { ownersCommand } from './commands/owners';
import { plansCommand } from './commands/plans';
import { policyCommand } from './commands/policy';
import { pushCommand } from './commands/push';
import { resealCommand } from './commands/reseal';
import { scopesCommand } from './commands/scopes';
import { startCommand } from './commands/start';
import { tryCommand } from './commands/try';
import { workerCommand } from './commands/worker';
import { describeFailure } from './failure';

const program = new Command('nexus-keys')
  .description('API keys for Next.js and Supabase')
  .version(manifest.version)
  .addCommand(startCommand)
  .addCommand(initCommand)
  .addCommand(pushCommand)
  .addCommand(tryCommand)
  .addCommand(migrateCommand)
  .addCommand(doctorCommand)
  .addCommand(keysCommand)
  .addCommand(ownersCommand)
  .addCommand(plansCommand)
  .addCommand(scopesCommand)
  .addCommand(policyCommand)
  .addCommand(accessCommand)
  .addCommand(adminCommand)
  .addCommand(importCommand)
  .addCommand(resealCommand)
  .addCommand(workerCommand);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`error: ${describeFailure(error)}`);
  process.exit(1);
}
