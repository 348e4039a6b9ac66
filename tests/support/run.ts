import { chmodSync } from 'node:fs';
import { ensureBuild } from '../../cli/server/build';
import { Cleanup } from '../../cli/system/cleanup';
import { removeDir, tempDir } from '../../scripts/processes';
import { bundleCli } from './cli-bundle';

/** Builds, makes the run's folder and calls `start`. Returns the teardown. */
export async function setUpRun(start: (cleanup: Cleanup) => Promise<void>) {
  await Promise.all([ensureBuild(), bundleCli()]);
  const cleanup = new Cleanup();
  const folder = tempDir();
  // Some tests run the product as another user, in a folder below this one.
  chmodSync(folder, 0o711);
  process.env.NEXUS_TEST_DIR = folder;
  cleanup.add(() => {
    delete process.env.NEXUS_TEST_DIR;
    removeDir(folder);
  });
  try {
    await start(cleanup);
  } catch (error) {
    await cleanup.run();
    throw error;
  }
  return cleanup.run;
}
