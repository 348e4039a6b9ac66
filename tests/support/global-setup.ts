import { chmodSync, existsSync, mkdtempSync, readdirSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { clusterFolder } from '../../cli/embedded/data-directory';
import { postmasterPid } from '../../cli/embedded/postgres';
import { ensureBuild } from '../../cli/server/build';
import { Cleanup } from '../../cli/system/cleanup';
import { signalProcess } from '../../cli/system/processes';
import { removeDir } from '../../scripts/processes';
import { bundleCli } from './cli-bundle';
import { provide } from './on-demand';
import { sharedServers } from './servers';

const MEMORY = '/dev/shm';

function hasRoomInMemory() {
  const { bavail = 0, bsize = 0 } = existsSync(MEMORY) ? statfsSync(MEMORY) : {};
  return bavail * bsize > 6e9;
}

/** Removes a folder of the run, and ends any Postgres still in it: the embedded one outlives its parent. */
function clearAway(folder) {
  for (const name of readdirSync(folder)) {
    const pid = postmasterPid(clusterFolder(path.join(folder, name)));
    if (pid) signalProcess(pid, 'SIGQUIT');
  }
  removeDir(folder);
}

/** Makes the run's folders, and builds and starts things as tests come to need them. */
export function provideForRun() {
  const cleanup = new Cleanup();
  const parents = { NEXUS_TEST_DIR: tmpdir(), NEXUS_TEST_DATA_DIR: hasRoomInMemory() ? MEMORY : tmpdir() };
  for (const [name, parent] of Object.entries(parents)) {
    const folder = (process.env[name] = mkdtempSync(path.join(parent, 'nexus-test-')));
    // Some tests run the product as another user, in a folder below this one.
    chmodSync(folder, 0o711);
    // At the exit, because an interrupted run has no teardown.
    process.once('exit', () => clearAway(folder));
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
