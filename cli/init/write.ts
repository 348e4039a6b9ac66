import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { type App, fileInPlaceOf, readText } from './app';

/** Writes the files that the app lacks, and gives a line about each. */
export function writeMissing(app: App, files: Record<string, string>): string[][] {
  return Object.entries(files).map(([file, text]) => {
    const own = fileInPlaceOf(app, file);
    if (own) {
      // A config that is there already is what init follows, so there is nothing for it to differ from.
      const differs = !file.startsWith('nexus.config.') && readText(app.root, own) !== text;
      return ['kept', own, differs ? 'differs from what init would write' : ''];
    }
    mkdirSync(path.dirname(path.join(app.root, file)), { recursive: true });
    writeFileSync(path.join(app.root, file), text, { flag: 'wx' });
    return ['wrote', file, ''];
  });
}
