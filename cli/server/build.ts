import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SETTING_NAMES } from '../../lib/instance/config';
import { NEXT_ENVIRONMENT } from '../environment';
import { IS_PACKAGED, PROJECT_ROOT } from '../paths';
import { tryLock } from '../system/lock';
import { run } from '../system/processes';
import { withoutStrayCache } from './stray-cache';

const SOURCES =
  /^(app|components|lib|public|package(-lock)?\.json|tsconfig\.json|(middleware|instrumentation|next\.config|postcss\.config)\.\w+)$/;
const STAMP = path.join(PROJECT_ROOT, '.next', 'source-hash');

export function sourceHash(root = PROJECT_ROOT, sources = SOURCES): string {
  const hash = createHash('sha256');
  function add(name: string) {
    const file = path.join(root, name);
    const stat = statSync(file, { throwIfNoEntry: false });
    if (stat?.isDirectory()) for (const child of readdirSync(file).sort()) add(path.join(name, child));
    else if (stat?.isFile()) hash.update(`${name}\0${stat.size}\0`).update(readFileSync(file));
  }
  for (const name of readdirSync(root).sort()) if (sources.test(name)) add(name);
  return hash.digest('hex');
}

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

/** An app's `overrides` can replace the Next that the package's build was made for. */
function assertPinnedNext(): void {
  const require = createRequire(import.meta.url);
  const { version } = require('next/package.json') as { version: string };
  const { dependencies } = require('../package.json') as { dependencies: { next: string } };
  if (version !== dependencies.next) {
    throw new Error(
      `The dashboard needs Next ${dependencies.next}, not ${version}. Exempt @nexus/auth from your override of next.`,
    );
  }
}

/** Builds unless the last build was of these very sources. One process builds at a time. */
export async function ensureBuild(signal?: AbortSignal): Promise<void> {
  if (IS_PACKAGED) return assertPinnedNext();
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
