import { execFileSync } from 'node:child_process';
import manifest from '../../package.json';
import { corePackage } from '../../scripts/core-package';
import { removeDir, tempDir } from '../../scripts/processes';
import { figure, type Finding, median } from '../rounds';

const ROUNDS = 21;

/** In a new process, without the time that Node itself takes to start. */
function millisecondsToImport(name: string, cwd: string): number {
  const script = `const start = performance.now(); await import('${name}'); console.log(performance.now() - start)`;
  return Number(
    execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd, stdio: 'pipe' }),
  );
}

/** What the core package costs an app: room on disk, and time at a cold start. */
export async function library(): Promise<Finding[]> {
  const folder = tempDir();
  try {
    const install = (name: string) =>
      execFileSync('npm', ['install', '--prefix=.', '--prefer-offline', '--no-audit', name], {
        cwd: folder,
        stdio: 'pipe',
      });
    install(await corePackage());
    const kilobytes = parseInt(execFileSync('du', ['-sk', 'node_modules'], { cwd: folder }).toString());
    install(`@supabase/supabase-js@${manifest.dependencies['@supabase/supabase-js']}`);

    const rounds = Array.from({ length: ROUNDS }, () => ({
      ours: millisecondsToImport('@nexus/auth', folder),
      theirs: millisecondsToImport('@supabase/supabase-js', folder),
    }));
    const usual = (whose: 'ours' | 'theirs') => figure(median(rounds.map((round) => round[whose])));
    console.log(`Importing takes ${usual('ours')} ms, and supabase-js ${usual('theirs')} ms`);
    const ratios = rounds.map(({ ours, theirs }) => ours / theirs);
    return [
      { measure: 'Core package installed, MB', values: [(kilobytes * 1024) / 1e6], atMost: 30 },
      { measure: 'Importing it ÷ supabase-js', values: ratios, atMost: 3 },
    ];
  } finally {
    removeDir(folder);
  }
}
