import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';
import manifest from '../../package.json';
import { bundleCli, importedPackages, writeLicences } from './bundle';
import { copyLibrary, oldestTracingApi, withoutMetrics } from './library';

const COPIED = ['bin', 'supabase/migrations', 'docs', '.env.example', 'LICENSE', 'CONTRIBUTING.md'];

const CORE_INTRODUCTION = `# Nexus Keys

API keys for Next.js and Supabase. Revocation is instant on every instance, limits are never overspent, and every answered request is logged.

This is the **core** package, version ${manifest.version}. It has the library, the components and the CLI. The dashboard and the local stack, which \`nexus-keys start\` runs, are only in [the whole package](docs/library.md#installing).

`;

/** The checkout's README, but for its opening, which is about running the whole product. */
function coreReadme(): string {
  const whole = readFileSync(path.join(PROJECT_ROOT, 'README.md'), 'utf8');
  const firstSection = whole.indexOf('## In your own app');
  if (firstSection === -1) throw new Error('README.md has no section "In your own app".');
  return CORE_INTRODUCTION + whole.slice(firstSection);
}

/** The core installs none of Next's packages, so it holds the one small file that reads `.env` as Next does. */
const ownEnvLoader: Plugin = {
  name: 'own-env-loader',
  setup(build) {
    const loader = path.join(PROJECT_ROOT, 'node_modules/@next/env/dist/index.js');
    build.onResolve({ filter: /^@next\/env$/ }, () => ({ path: loader }));
  },
};

/** Each installs many times the code that the CLI uses of it, and has no dependencies of its own. */
const ownParsers: Plugin = {
  name: 'own-parsers',
  setup(build) {
    build.onResolve({ filter: /^(csv-parse|csv-stringify|@streamparser\/json)(\/|$)/ }, ({ path: name }) => ({
      path: fileURLToPath(import.meta.resolve(name)),
    }));
  },
};

async function assemble(folder: string): Promise<void> {
  const dist = path.join(folder, 'dist');
  const cli = await bundleCli({
    outdir: dist,
    // `start` refuses before it would import the server.
    external: ['*/server/serve'],
    plugins: [withoutMetrics, oldestTracingApi, ownEnvLoader, ownParsers],
    // The loader is CommonJS, and names its folder without reading from it.
    banner: {
      js: `import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);`,
    },
    define: { NEXUS_CORE: 'true', __dirname: '""' },
  });
  writeLicences(cli, dist);
  const needed = [...importedPackages(cli), ...(await copyLibrary(dist))];
  for (const name of COPIED) {
    cpSync(path.join(PROJECT_ROOT, name), path.join(folder, name), { recursive: true });
  }
  writeFileSync(path.join(folder, 'README.md'), coreReadme());
  const dependencies = Object.entries(manifest.dependencies).filter(([name]) => needed.includes(name));
  const core = {
    ...manifest,
    scripts: undefined,
    devDependencies: undefined,
    overrides: undefined,
    dependencies: Object.fromEntries(dependencies),
    // Only the components need React.
    peerDependencies: { ...manifest.peerDependencies, react: '>=18', 'react-dom': '>=18' },
    peerDependenciesMeta: {
      ...manifest.peerDependenciesMeta,
      react: { optional: true },
      'react-dom': { optional: true },
    },
  };
  writeFileSync(path.join(folder, 'package.json'), JSON.stringify(core, null, 2));
}

/** Packs the library and the CLI, less the dashboard and the local stack. Returns the tarball's path. */
export async function packCore(destination: string): Promise<string> {
  const folder = mkdtempSync(path.join(tmpdir(), 'nexus-core-'));
  try {
    await assemble(folder);
    execFileSync('npm', ['pack', '--silent', '--pack-destination', folder], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const tarball = path.resolve(destination, `nexus-auth-core-${manifest.version}.tgz`);
    mkdirSync(destination, { recursive: true });
    cpSync(path.join(folder, `nexus-auth-${manifest.version}.tgz`), tarball);
    return tarball;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
