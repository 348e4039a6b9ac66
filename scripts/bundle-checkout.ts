import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { errorCode } from '../cli/failure';
import { bundleCli } from './build-package/bundle';

const target = path.resolve(process.argv[2] ?? '');
const [folder, draft] = [path.dirname(target), `${target}.${process.pid}`];

try {
  mkdirSync(folder, { recursive: true });
  writeFileSync(draft, '');
} catch (error) {
  if (['EACCES', 'EPERM', 'EROFS'].includes(String(errorCode(error)))) process.exit();
  throw error;
}
// One file, which a running server does not miss. It holds the packages, whose many files are slow to find,
// except `pg`, which Next's build must share, and those that look for files of their own.
await bundleCli({
  outfile: draft,
  splitting: false,
  packages: 'bundle',
  external: ['pg', '@next/env', 'pgsql-parser', '@supabase/lite/sqlite'],
  banner: { js: `const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);` },
});
renameSync(draft, target);
for (const name of readdirSync(folder))
  if (!name.startsWith(path.basename(target))) rmSync(path.join(folder, name), { force: true });
