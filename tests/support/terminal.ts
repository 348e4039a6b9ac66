import { spawn } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { tempDir } from '../../scripts/processes';
import { BUNDLED_CLI } from './cli-bundle';
import { need } from './on-demand';
import { shared } from './shared';

/** Runs the CLI in a real terminal until the test ends. `line` is its arguments, as a shell reads them. */
export function cliInTerminal(line: string, { cwd = tempDir(), env = shared.env } = {}) {
  need('cli');
  const command = `'${process.execPath}' '${BUNDLED_CLI}' ${line}`;
  const args =
    process.platform === 'darwin'
      ? ['-q', '/dev/null', 'sh', '-c', command]
      : ['-qec', `stty cols 120 rows 40; ${command}`, '/dev/null'];
  const terminal = spawn('script', args, { cwd, env: { PATH: process.env.PATH, ...env } });
  onTestFinished(() => void terminal.kill());
  return terminal;
}
