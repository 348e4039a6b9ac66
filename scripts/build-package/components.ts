import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Metafile, Plugin } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';
import { bundle, writeLicences } from './bundle';
import { buildStylesheet } from './stylesheet';

export const COMPONENTS_ENTRY = path.join(PROJECT_ROOT, 'components', 'react', 'index.ts');

const hostsReact: Plugin = {
  name: 'hosts-react',
  setup(build) {
    build.onResolve({ filter: /^react(-dom)?(\/|$)/ }, ({ path: name, kind, importer }) => {
      if (name === 'react/jsx-runtime' && importer.startsWith(path.join(PROJECT_ROOT, 'components'))) {
        return { path: path.join(PROJECT_ROOT, 'scripts', 'build-package', 'prefixing-jsx.ts') };
      }
      // A browser has no `require`, so a CommonJS dependency gets the host's React through an import.
      return kind === 'require-call' ? { path: name, namespace: 'imported' } : { path: name, external: true };
    });
    build.onLoad({ filter: /./, namespace: 'imported' }, (file) => ({
      contents: `export * from '${file.path}'`,
    }));
  },
};

const LITERAL = String.raw`(?:'([^']*)'|"([^"]*)")`;
const TEXT_CALL = new RegExp(
  String.raw`\b(?:phrase\(|t\(|t\.rich\(|t\.count\([^,]+,)\s*${LITERAL}(?:,\s*${LITERAL})?`,
  'g',
);

/** Every text of the bundled components, as its own translation. */
function listText({ inputs }: Metafile): Record<string, string> {
  const texts = Object.keys(inputs)
    .filter((file) => file.startsWith('components/'))
    .flatMap((file) => [...readFileSync(path.join(PROJECT_ROOT, file), 'utf8').matchAll(TEXT_CALL)])
    .flatMap(([, ...found]) => found.filter(Boolean));
  return Object.fromEntries(texts.sort().map((text) => [text, text]));
}

/** Writes `@nexus/auth/react`, which holds all that it needs but React. */
export async function buildComponents(outdir: string): Promise<void> {
  const built = await bundle({
    entryPoints: { index: COMPONENTS_ENTRY },
    outdir,
    platform: 'browser',
    target: 'es2022',
    plugins: [hostsReact],
    define: { 'process.env.NODE_ENV': '"production"' },
    minify: true,
    lineLimit: 200,
  });
  writeLicences(built, outdir);
  writeFileSync(path.join(outdir, 'styles.css'), await buildStylesheet());
  for (const name of ['styles.d.ts', 'styles.d.cts']) writeFileSync(path.join(outdir, name), 'export {};\n');
  writeFileSync(path.join(outdir, 'text.json'), JSON.stringify(listText(built), null, 2));
}
