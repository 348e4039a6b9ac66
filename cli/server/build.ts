import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SETTING_NAMES } from '../../lib/platform/instance/config';
import manifest from '../../package.json' with { type: 'json' };
import { NEXT_ENVIRONMENT } from '../environment';
import { IS_PACKAGED, PROJECT_ROOT } from '../paths';
import { hashSources } from '../source-hash.js';
import { tryLock } from '../system/lock';
import { run } from '../system/processes';
import { withoutStrayCache } from './stray-cache';

const SOURCES =
  /^(app|components|lib|public|package(-lock)?\.json|tsconfig\.json|(middleware|instrumentation|next\.config|postcss\.config)\.\w+)$/;
const STAMP = path.join(PROJECT_ROOT, '.next', 'source-hash');

export const sourceHash = (root = PROJECT_ROOT, sources = SOURCES) => hashSources(root, sources);

const isCurrent = () => existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sourceHash();

async function build(signal?: AbortSignal): Promise<void> {
  console.log('Building. This happens only when the source has changed.');
  const hash = sourceHash();
  rmSync(STAMP, { force: true });
  // With no settings in reach, none can end up in the build.
  const env: NodeJS.ProcessEnv = { ...process.env, ...NEXT_ENVIRONMENT, NODE_ENV: 'production' };
  for (const name of SETTING_NAMES) delete env[name];
  const next = createRequire(import.meta.url).resolve('next/dist/bin/next');
  const { ok, output } = await withoutStrayCache(PROJECT_ROOT, () =>
    run(process.execPath, [next, 'build'], { cwd: PROJECT_ROOT, env, signal }),
  );
  signal?.throwIfAborted();
  if (!ok) {
    console.error(output);
    throw new Error('The build failed; its output is above.');
  }
  writeFileSync(STAMP, hash);
}

/** Only the Next that made a build can serve it, and an app's `overrides` can replace the package's. */
export function assertPinnedNext(remedy: string): void {
  const { version } = createRequire(import.meta.url)('next/package.json') as { version: string };
  const pinned = manifest.dependencies.next;
  if (version !== pinned) throw new Error(`The dashboard needs Next ${pinned}, not ${version}. ${remedy}`);
}

/** Builds unless the last build was of these very sources. One process builds at a time. */
export async function ensureBuild(signal?: AbortSignal): Promise<void> {
  if (IS_PACKAGED) return assertPinnedNext('Exempt @nexus/auth from your override of next.');
  for (let waited = false; !isCurrent(); waited = true) {
    const release = await tryLock(path.join(PROJECT_ROOT, '.next-lock'));
    if (release) {
      try {
        if (!isCurrent()) await build(signal);
        return;
      } finally {
        release();
      }
    }
    if (!waited) console.log('Waiting for another process to finish the build.');
    await sleep(500, undefined, { signal });
  }
}
