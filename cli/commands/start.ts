import { Command } from 'commander';
import type { ServeOptions } from '../server/serve';

export const startCommand = new Command('start')
  .description('serve the dashboard and the API; with no DATABASE_URL, on the embedded stack')
  .option('--dev', 'reload on changes', false)
  .option('--no-example', 'leave the example leads table out of the embedded database')
  .action(async (options: ServeOptions) => {
    const { serve } = await import('../server/serve');
    await serve(options);
    // Next keeps timers and watchers that would hold the process open.
    process.exit(0);
  });
