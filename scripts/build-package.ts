import { rmSync } from 'node:fs';
import path from 'node:path';
import { PACKAGED_APP, PROJECT_ROOT } from '../cli/paths';
import { assertPinnedNext, ensureBuild } from '../cli/server/build';
import { copyAppBuild } from './build-package/app';
import { bundleCli } from './build-package/bundle';
import { copyLibrary } from './build-package/library';

const DIST = path.join(PROJECT_ROOT, 'dist');

// Standard output belongs to `npm pack`, which prints the tarball's name there.
console.log = console.error;

assertPinnedNext('Pin exactly the installed version in package.json.');
await ensureBuild();
rmSync(DIST, { recursive: true, force: true });
// Built apart, so that the entry shares no chunk with the CLI.
await copyLibrary(DIST);
await bundleCli({ outdir: DIST });
copyAppBuild(PACKAGED_APP);
