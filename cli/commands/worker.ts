import { Command } from 'commander';
import { runDueWork, startDueWork } from '../../lib/manage/background/due-work';
import { closeInstance } from '../../lib/manage/background/lifecycle';
import { defaultInstance } from '../../lib/entries/default-instance';
import { parseConfig } from '../../lib/platform/instance/config';
import { loadEnvironment } from '../environment';
import { stopSignal } from '../system/signals';

export const workerCommand = new Command('worker')
  .description('run the background work without serving; start does it too')
  .option('--once', 'do what is due and exit')
  .action(async ({ once }: { once?: boolean }) => {
    loadEnvironment();
    parseConfig(process.env);
    const { checkDatabase } = await import('../server/preflight');
    try {
      await checkDatabase();
      if (once) return await runDueWork(defaultInstance);
      const { stopped } = stopSignal();
      const stop = startDueWork(defaultInstance);
      console.log('The worker is running.');
      await stopped;
      await stop();
    } finally {
      await closeInstance(defaultInstance);
    }
  });
