// Plain JavaScript, because bin/nexus-keys.js needs it before anything is compiled.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';

export function hashSources(root, sources) {
  const hash = createHash('sha256');
  function add(name) {
    const file = path.join(root, name);
    const stat = statSync(file, { throwIfNoEntry: false });
    if (stat?.isDirectory()) for (const child of readdirSync(file).sort()) add(path.join(name, child));
    else if (stat?.isFile()) hash.update(`${name}\0${stat.size}\0`).update(readFileSync(file));
  }
  for (const name of readdirSync(root).sort()) if (sources.test(name)) add(name);
  // A build holds the packages that were installed, which may lag behind the lock.
  add('node_modules/.package-lock.json');
  return hash.digest('hex');
}
