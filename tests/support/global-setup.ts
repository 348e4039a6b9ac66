import { chmodSync, existsSync, mkdtempSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { ensureBuild } from '../../cli/server/build';
import { Cleanup } from '../../cli/system/cleanup';
import { removeDir } from '../../scripts/processes';
import { bundleCli } from './cli-bundle';
import { provide } from './on-demand';
import { sharedServers } from './servers';

const MEMORY = '/dev/shm';

function hasRoomInMemory() {
  const { bavail = 0, bsize = 0 } = existsSync(MEMORY) ? statfsSync(MEMORY) : {};
  return bavail * bsize > 6e9;
}

/** Makes the run's folders, and builds and starts things as tests come to need them. */
export function provideForRun() {
  const cleanup = new Cleanup();
  const parents = { NEXUS_TEST_DIR: tmpdir(), NEXUS_TEST_DATA_DIR: hasRoomInMemory() ? MEMORY : tmpdir() };
  for (const [name, parent] of Object.entries(parents)) {
    const folder = (process.env[name] = mkdtempSync(path.join(parent, 'nexus-test-')));
    // Some tests run the product as another user, in a folder below this one.
    chmodSync(folder, 0o711);
    cleanup.add(() => removeDir(folder));
  }
  const { get, stop } = provide({
    // The parts of a whole run go side by side, and must not rewrite what another is reading.
    cli: () => process.env.NEXUS_TEST_WHOLE_RUN || bundleCli(),
    build: () => ensureBuild(),
    ...sharedServers(cleanup),
  });
  return { get, stop: () => stop().then(cleanup.run) };
}

export default () => provideForRun().stop;
