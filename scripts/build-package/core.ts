import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { PROJECT_ROOT } from '../../cli/paths';
import manifest from '../../package.json';
import { bundleCli, importedPackages } from './bundle';
import { buildLibrary, withoutMetrics } from './library';

const COPIED = [
  'bin',
  'supabase/migrations',
  'docs',
  '.env.example',
  'LICENSE',
  'README.md',
  'CONTRIBUTING.md',
];

async function assemble(folder: string): Promise<void> {
  const dist = path.join(folder, 'dist');
  const cli = await bundleCli({
    outdir: dist,
    // `start` refuses before it would import the server.
    external: ['*/server/serve'],
    plugins: [withoutMetrics],
    define: { NEXUS_CORE: 'true' },
  });
  const needed = [...importedPackages(cli), ...(await buildLibrary(dist))];
  for (const name of COPIED) {
    cpSync(path.join(PROJECT_ROOT, name), path.join(folder, name), { recursive: true });
  }
  const dependencies = Object.entries(manifest.dependencies).filter(([name]) => needed.includes(name));
  const core = {
    ...manifest,
    scripts: undefined,
    devDependencies: undefined,
    overrides: undefined,
    dependencies: Object.fromEntries(dependencies),
    // Only the components need them.
    peerDependencies: { react: '>=18', 'react-dom': '>=18' },
    peerDependenciesMeta: { react: { optional: true }, 'react-dom': { optional: true } },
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
