import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { PROJECT_ROOT } from '../../cli/paths';
import { corePackage } from '../../scripts/core-package';

const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));

/** Copies by hard links where the disk allows it. So the copies may be deleted, but never edited. */
export function linkInto(folder: string, ...sources: string[]) {
  fs.mkdirSync(folder, { recursive: true });
  const flags = fs.statSync(folder).dev === fs.statSync(sources[0]).dev ? '-al' : '-a';
  execFileSync('cp', [flags, ...sources, folder]);
}

/** The places in the checkout's `node_modules` of some packages, and of all that they need in turn. */
function placesOf(names: string[]) {
  const { packages } = readJson(PROJECT_ROOT, 'package-lock.json');
  const places = new Set<string>();
  function add(name, from) {
    const place = path.posix.join(from, 'node_modules', name);
    if (!packages[place] && from) return add(name, from.replace(/\/?node_modules\/(@[^/]+\/)?[^/]+$/, ''));
    // An optional package, for another platform.
    if (places.has(place) || !fs.existsSync(path.join(PROJECT_ROOT, place))) return;
    places.add(place);
    const {
      dependencies,
      optionalDependencies,
      peerDependencies = {},
      peerDependenciesMeta,
    } = packages[place];
    const peers = Object.keys(peerDependencies).filter((peer) => !peerDependenciesMeta?.[peer]?.optional);
    for (const each of [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers])
      add(each, place);
  }
  for (const name of names) {
    if (!packages[`node_modules/${name}`]) throw new Error(`The checkout has no ${name} to lend.`);
    add(name, '');
  }
  // A nested package comes with the one that holds it.
  return [...places].filter((place) => place.lastIndexOf('node_modules/') === 0);
}

/**
 * What `npm install TARBALL` leaves in an app, in about a second: our package, and only what it and the app
 * declare, lent by the checkout at its versions. For tests that are not about installing.
 */
export async function installByLinks(app: string, tarball?: string) {
  const ours = path.join(app, 'node_modules/@nexus/auth');
  fs.mkdirSync(ours, { recursive: true });
  execFileSync('tar', ['-xzf', tarball ?? (await corePackage()), '--strip-components=1', '-C', ours]);
  const { dependencies, devDependencies } = readJson(app, 'package.json');
  const declared = { ...dependencies, ...devDependencies, ...readJson(ours, 'package.json').dependencies };
  const places = placesOf(Object.keys(declared).filter((name) => name !== '@nexus/auth'));
  for (const place of places) linkInto(path.join(app, path.dirname(place)), path.join(PROJECT_ROOT, place));

  fs.mkdirSync(path.join(app, 'node_modules/.bin'));
  for (const place of [...places, 'node_modules/@nexus/auth']) {
    const { name, bin = {} } = readJson(app, place, 'package.json');
    for (const [command, file] of Object.entries(
      typeof bin === 'string' ? { [path.basename(name)]: bin } : bin,
    )) {
      const link = path.join(app, 'node_modules/.bin', command);
      if (!fs.existsSync(link)) fs.symlinkSync(path.join('../..', place, file), link);
    }
  }
}
