import { readFileSync } from 'node:fs';
import type { Plugin } from 'esbuild';

/** Edits a file as it is bundled. The build fails if it meets no such file, or if the edit changes nothing. */
export const patch = (file: RegExp, edit: (source: string) => string): Plugin => ({
  name: `patch of ${file.source}`,
  setup(build) {
    let matched = false;
    build.onLoad({ filter: file }, ({ path }) => {
      matched = true;
      const source = readFileSync(path, 'utf8');
      const contents = edit(source);
      return contents === source ? { errors: [{ text: `The patch no longer fits ${path}` }] } : { contents };
    });
    build.onEnd(() => (matched ? null : { errors: [{ text: `No file to patch matches ${file.source}` }] }));
  },
});
