import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadConfig } from '../../cli/push/config-file';
import { removeDir, tempDir } from '../../scripts/processes';

const folder = tempDir();
afterAll(() => removeDir(folder));

function load(name, text) {
  writeFileSync(path.join(folder, name), text);
  return loadConfig(path.join(folder, name));
}

test.each(['ts', 'mts', 'js', 'mjs'])(
  'loads a .%s config where the package is not installed',
  async (ending) => {
    const text = `import { defineConfig } from '@nexus/auth';\r\nexport default defineConfig({ meters: ['tokens'] });`;
    expect((await load(`good.${ending}`, text)).meters).toEqual(['tokens']);
  },
);

test.each([
  ['syntax.ts', 'export default {\n  meters: [,\n};', /^\S*syntax\.ts, line 3: Unexpected token/],
  ['syntax.mjs', 'export default {\n  meters: [,\n};', /^\S*syntax\.mjs, line 3: Unexpected token/],
  ['throws.ts', '\nexport default { meters: [tokens] };', /throws\.ts, line 2: tokens is not defined/],
  ['named.ts', 'export const config = {};', /named\.ts has no default export/],
])('names the fault in %s', (name, text, message) => expect(load(name, text)).rejects.toThrow(message));
