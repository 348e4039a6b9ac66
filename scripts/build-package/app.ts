import fs from 'node:fs';
import path from 'node:path';
import manifest from '../../package.json';
import { PROJECT_ROOT } from '../../cli/paths';

const BUILD = path.join(PROJECT_ROOT, '.next');
const NOT_FOR_SERVING =
  /^(build|cache|dev|diagnostics|node_modules|turbopack|types|trace.*|lock|source-hash)$|\.(map|nft\.json)$/;

/** Turbopack imports an unbundled package as NAME-HASH, through a link that a tarball cannot hold. */
function externalAliases(): [alias: string, name: string][] {
  const folder = path.join(BUILD, 'node_modules');
  const list = (scope = '') => fs.readdirSync(path.join(folder, scope)).map((n) => path.posix.join(scope, n));
  const aliases = fs.existsSync(folder) ? list().flatMap((n) => (n.startsWith('@') ? list(n) : n)) : [];
  return aliases.map((alias) => {
    const name = alias.replace(/-[\da-f]{16}$/, '');
    if (!(name in manifest.dependencies))
      throw new Error(`The server loads ${name} at run time. Add it to dependencies in package.json.`);
    return [alias, name];
  });
}

/** Copies the checkout's Next build, without anything that ties it to this folder. */
export function copyAppBuild(destination: string): void {
  const aliases = externalAliases();

  function portable(name: string, text: string): string {
    if (name.startsWith('required-server-files.'))
      return text.replaceAll(JSON.stringify(PROJECT_ROOT).slice(0, -1), '".');
    return aliases.reduce((result, [alias, real]) => result.replaceAll(alias, real), text);
  }

  function copy(name: string): void {
    if (NOT_FOR_SERVING.test(name)) return;
    const [from, to] = [path.join(BUILD, name), path.join(destination, '.next', name)];
    if (fs.statSync(from).isDirectory()) {
      fs.mkdirSync(to, { recursive: true });
      for (const child of fs.readdirSync(from)) copy(path.join(name, child));
    } else if (/\.js(on)?$/.test(name)) fs.writeFileSync(to, portable(name, fs.readFileSync(from, 'utf8')));
    else fs.copyFileSync(from, to);
  }
  copy('');
}
