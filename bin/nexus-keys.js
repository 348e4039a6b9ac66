#!/usr/bin/env node
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** A checkout's bundle is named after its source, so a stale one is never run. */
async function checkoutEntry() {
  const { hashSources } = await import('../cli/source-hash.js');
  const bundle = `.next-cli/${hashSources(root, /^(cli|lib|scripts|(package|tsconfig)\.json)$/)}.js`;
  const args = ['--import', 'tsx', 'scripts/bundle-checkout.ts', bundle];
  if (!existsSync(root + bundle)) spawnSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (existsSync(root + bundle)) return bundle;
  // The checkout is not ours to write to.
  (await import('tsx/esm/api')).register();
  return 'cli/main.ts';
}

await import(`../${existsSync(`${root}cli/main.ts`) ? await checkoutEntry() : 'dist/cli.js'}`);
