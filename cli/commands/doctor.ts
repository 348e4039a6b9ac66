import { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { JSON_OPTION, type OutputOptions, print, table } from '../output';

export const doctorCommand = new Command('doctor')
  .description('check the settings, the database, migrations, grants, what keys reach, Auth and Redis')
  .option(JSON_OPTION[0], 'print the findings as JSON')
  .action(async (options: OutputOptions) => {
    const { runChecks } = await import('../doctor/checks');
    const checks = await runChecks();
    const rows = checks.map(({ name, status, detail }) => [status, name, detail]);
    const { version } = manifest;
    print(options, { version, checks }, `Nexus Keys ${version}\n${table(rows)}`);
    const failed = checks.filter((check) => check.status === 'failed').map((check) => check.name);
    if (failed.length > 0) throw new Error(`These checks failed: ${failed.join(', ')}.`);
  });
