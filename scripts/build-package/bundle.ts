import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build, type BuildOptions, type Metafile } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';

/** Splitting keeps lazy imports lazy. */
export async function bundle(options: BuildOptions): Promise<Metafile> {
  const { metafile } = await build({
    absWorkingDir: PROJECT_ROOT,
    bundle: true,
    splitting: true,
    platform: 'node',
    target: 'node20.19',
    format: 'esm',
    ...options,
    metafile: true,
  });
  return metafile;
}

export const bundleCli = (options: BuildOptions) =>
  bundle({ entryPoints: { cli: 'cli/main.ts' }, packages: 'external', ...options });

const PACKAGE_NAME = '(?:@[^/]+/)?[^/]+';

/** The packages that a bundle imports and does not hold. */
export const importedPackages = ({ outputs }: Metafile) =>
  Object.values(outputs)
    .flatMap(({ imports }) => imports.filter(({ external }) => external))
    .map((imported) => new RegExp(PACKAGE_NAME).exec(imported.path)?.[0] ?? '');

/** Puts the licences of the packages that a bundle holds beside it. */
export function writeLicences({ inputs }: Metafile, folder: string): void {
  const root = new RegExp(`^.*node_modules/${PACKAGE_NAME}`);
  const packages = new Set(Object.keys(inputs).flatMap((input) => root.exec(input)?.[0] ?? []));
  const notices = [...packages].sort().map((held) => {
    const from = path.join(PROJECT_ROOT, held);
    const read = (file: string) => readFileSync(path.join(from, file), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json')) as Record<string, string>;
    const files = readdirSync(from).filter((file) => /^licen[cs]e/i.test(file));
    return [`# ${name} ${version} (${license})`, ...files.map(read)].join('\n\n');
  });
  writeFileSync(path.join(folder, 'LICENCES.txt'), notices.join('\n\n'));
}
