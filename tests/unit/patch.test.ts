import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { patch } from '../../scripts/build-package/patch';
import { tempDir } from '../../scripts/processes';

async function bundled(plugin) {
  const file = path.join(tempDir(), 'entry.js');
  writeFileSync(file, 'console.log("before")');
  const { outputFiles } = await build({
    entryPoints: [file],
    plugins: [plugin],
    write: false,
    logLevel: 'silent',
  });
  return outputFiles[0].text;
}

const replacing = (text) => (source) => source.replace(text, 'after');

test('a patch edits its file, and fails the build if the file has moved or its text has changed', async () => {
  expect(await bundled(patch(/entry\.js$/, replacing('before')))).toContain('"after"');
  await expect(bundled(patch(/moved\.js$/, replacing('before')))).rejects.toThrow('No file to patch');
  await expect(bundled(patch(/entry\.js$/, replacing('gone')))).rejects.toThrow('no longer fits');
});
