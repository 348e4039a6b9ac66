import { Command } from 'commander';
import { IS_CORE, IS_PACKAGED } from '../paths';
import type { ServeOptions } from '../server/serve';

const NOT_IN_CORE =
  'This is the core package, which has no dashboard or local stack. For those, install the whole package: "npm pack" in a checkout of Nexus Keys writes nexus-auth-VERSION.tgz, or install from its git URL.';

export const startCommand = new Command('start')
  .description('serve the dashboard and the API; with no DATABASE_URL, on the embedded stack')
  .option('--dev', 'reload on changes', false)
  .option('--no-example', 'leave the example leads table out of the embedded database')
  .action(async (options: ServeOptions) => {
    if (options.dev && IS_PACKAGED) throw new Error('--dev needs a checkout: the package has no source.');
    if (IS_CORE) throw new Error(NOT_IN_CORE);
    const { serve } = await import('../server/serve');
    await serve(options);
    // Next keeps timers and watchers that would hold the process open.
    process.exit(0);
  });
