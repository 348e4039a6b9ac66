import { copyFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { PACKAGED_APP, PROJECT_ROOT } from '../cli/paths';
import { ensureBuild } from '../cli/server/build';
import { copyAppBuild } from './build-package/app';
import { bundle } from './build-package/bundle';
import { buildLibrary } from './build-package/library';

const DIST = path.join(PROJECT_ROOT, 'dist');

// Standard output belongs to `npm pack`, which prints the tarball's name there.
console.log = console.error;

await ensureBuild();
rmSync(DIST, { recursive: true, force: true });
// Built apart, so that the entry shares no chunk with the CLI.
await buildLibrary(DIST);
await bundle({ entryPoints: { cli: 'cli/main.ts' }, outdir: DIST, packages: 'external' });
copyAppBuild(PACKAGED_APP);
copyFileSync(path.join(PROJECT_ROOT, 'next.config.mjs'), path.join(PACKAGED_APP, 'next.config.mjs'));
