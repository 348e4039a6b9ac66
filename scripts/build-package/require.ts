import { cpSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import manifest from '../../package.json';

/**
 * Node can `require` our modules, but under `node16` TypeScript refuses to. So each entry has a CommonJS file that
 * only passes the module on, beside a copy of the declarations.
 */
export function writeRequireEntries(dist: string): void {
  const folder = path.join(dist, 'require');
  cpSync(path.join(dist, 'types'), path.join(folder, 'types'), { recursive: true });
  writeFileSync(path.join(folder, 'package.json'), '{ "type": "commonjs" }\n');
  for (const entry of Object.values(manifest.exports)) {
    if (typeof entry === 'string' || !('require' in entry)) continue;
    const target = path.posix.relative('dist/require', entry.default);
    writeFileSync(path.join(dist, '..', entry.require.default), `module.exports = require('${target}');\n`);
  }
}
