import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Plugin } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';
import { cached } from '../cached';
import { packageSourceHash } from '../core-package';
import { bundle, importedPackages, writeLicences } from './bundle';
import { buildComponents, COMPONENTS_ENTRY } from './components';
import { writeDeclarations } from './declarations';
import { patch } from './patch';
import { writeRequireEntries } from './require';

const ENTRY = path.join(PROJECT_ROOT, 'lib', 'entries', 'index.ts');
const STRIPE_ENTRY = path.join(PROJECT_ROOT, 'lib', 'entries', 'stripe.ts');

/** These choose code by runtime, or are loaded only when used. The rest is bundled, which imports much faster. */
const UNBUNDLED = ['pg', 'ioredis', 'bcryptjs'];

/** Bundled, and installed all the same, because the declarations name their types. */
const TYPED = ['kysely', 'zod'];

// Copies of zod share their settings and schema ids through globals, and the app's are not ours to change.
const withOwnGlobals = (source: string) => source.replaceAll('__zod_global', '__nexus_zod_global');

const ZOD_PATCHES = [
  // The other languages are most of zod's size.
  patch(/zod.v4.locales.index\.js$/, () => `export { default as en } from './en.js'`),
  patch(/zod.v4.core.core\.js$/, withOwnGlobals),
  patch(/zod.v4.core.registries\.js$/, withOwnGlobals),
];

/** A copy of OpenTelemetry's API hears nothing of an SDK that was started through an older one, so ours is old. */
export const oldestTracingApi: Plugin = {
  name: 'oldest-tracing-api',
  setup(build) {
    const api = path.join(PROJECT_ROOT, 'node_modules/opentelemetry-api-oldest/build/esm/index.js');
    build.onResolve({ filter: /^@opentelemetry\/api$/ }, () => ({ path: api }));
  },
};

/** Only our own server has a route that reads them. */
export const withoutMetrics = patch(
  /lib.platform.instance.instruments\.ts$/,
  () => `export function createInstruments() { throw new Error('This build keeps no metrics'); }`,
);

/** Gives the packages that the entries need. */
async function buildLibrary(dist: string): Promise<string[]> {
  const outdir = path.join(dist, 'verify');
  const built = await bundle({
    entryPoints: { index: ENTRY, stripe: STRIPE_ENTRY },
    outdir,
    external: UNBUNDLED,
    plugins: [...ZOD_PATCHES, withoutMetrics, oldestTracingApi],
    inject: ['scripts/build-package/node-globals.ts'],
    minifyWhitespace: true,
    lineLimit: 200,
  });
  writeLicences(built, outdir);
  await buildComponents(path.join(dist, 'react'));
  writeDeclarations([ENTRY, STRIPE_ENTRY, COMPONENTS_ENTRY], path.join(dist, 'types'));
  writeRequireEntries(dist);
  return [...importedPackages(built), ...TYPED];
}

/** Copies the entries that both packages have into `dist`, and gives the packages that they need. They are built once. */
export async function copyLibrary(dist: string): Promise<string[]> {
  const folder = await cached('library', packageSourceHash(), async (draft) => {
    const needed = await buildLibrary(path.join(draft, 'dist'));
    writeFileSync(path.join(draft, 'needed.json'), JSON.stringify(needed));
  });
  cpSync(path.join(folder, 'dist'), dist, { recursive: true });
  return JSON.parse(readFileSync(path.join(folder, 'needed.json'), 'utf8')) as string[];
}
