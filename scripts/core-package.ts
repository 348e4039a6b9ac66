import { readdirSync } from 'node:fs';
import path from 'node:path';
import { PROJECT_ROOT } from '../cli/paths';
import { sourceHash } from '../cli/server/build';
import { run } from '../cli/system/processes';
import { cached } from './cached';

const SOURCES = /^(bin|cli|components|lib|scripts|supabase|(package|package-lock|tsconfig)\.json)$/;

export const packageSourceHash = () => sourceHash(PROJECT_ROOT, SOURCES);

/** The core package's tarball, packed again when the code has changed, but not for docs. */
export async function corePackage(): Promise<string> {
  const folder = await cached('core-package', packageSourceHash(), async (draft) => {
    const args = ['run', 'pack:core', '--', '--pack-destination', draft];
    const { ok, output } = await run('npm', args, { cwd: PROJECT_ROOT });
    if (!ok) throw new Error(output);
  });
  return path.join(folder, readdirSync(folder)[0] ?? '');
}
