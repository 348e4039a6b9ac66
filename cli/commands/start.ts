import { Command } from 'commander';
import { IS_PACKAGED } from '../paths';
import type { ServeOptions } from '../server/serve';

export const startCommand = new Command('start')
  .description('serve the dashboard and the API; with no DATABASE_URL, on the embedded stack')
  .option('--dev', 'reload on changes', false)
  .option('--no-example', 'leave the example leads table out of the embedded database')
  .action(async (options: ServeOptions) => {
    if (options.dev && IS_PACKAGED) throw new Error('--dev needs a checkout: the package has no source.');
    const { serve } = await import('../server/serve');
    await serve(options);
    // Next keeps timers and watchers that would hold the process open.
    process.exit(0);
  });
