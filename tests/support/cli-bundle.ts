import path from 'node:path';
import { build } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';

// One level below the root, as cli/ is, so that the bundle finds the checkout by the same rule.
const FOLDER = path.join(PROJECT_ROOT, '.test-cli');

/** The CLI as plain JavaScript. The tests start it over a hundred times, and tsx takes over a second each time. */
export const BUNDLED_CLI = path.join(FOLDER, 'main.js');

export async function bundleCli() {
  await build({
    absWorkingDir: PROJECT_ROOT,
    entryPoints: ['cli/main.ts'],
    outdir: FOLDER,
    bundle: true,
    splitting: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });
}
