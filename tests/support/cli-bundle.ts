import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { PROJECT_ROOT } from '../../cli/paths';

/** What `npm start` and `npm run cli` run. It bundles the CLI when the source has changed. */
export const BUNDLED_CLI = path.join(PROJECT_ROOT, 'bin', 'nexus-keys.js');

/** Has that done now, and not by each of the first tests at once. */
export async function bundleCli() {
  await promisify(execFile)(process.execPath, [BUNDLED_CLI, '--version']);
}
