import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { decodeText } from '../../lib/platform/text/decode';
import { errorCode } from '../failure';

/** The app's own function that makes a Supabase client from the request's cookies. */
export interface ServerClient {
  /** With no extension. */
  module: string;
  name: string;
  async: boolean;
  /** What it takes, if it does not read the cookies itself. */
  argument: '' | 'cookies()' | 'await cookies()';
}

/** A Next.js app. Paths are from its root, with `/`. */
export interface App {
  root: string;
  /** Its package's. */
  name: string | undefined;
  /** What holds `app/` and `lib/`. */
  base: '' | 'src/';
  /** Its code. */
  files: string[];
  typescript: boolean;
  /** Such as `@/`, and the folder that it stands for. */
  alias: { prefix: string; folder: string } | undefined;
  packageManager: keyof typeof LOCK_FILES;
  next: number;
  dependencies: string[];
  client: ServerClient | undefined;
}

const LOCK_FILES = {
  pnpm: ['pnpm-lock.yaml'],
  yarn: ['yarn.lock'],
  bun: ['bun.lock', 'bun.lockb'],
  npm: ['package-lock.json'],
};
const MANAGERS = Object.keys(LOCK_FILES) as App['packageManager'][];
const NOT_SOURCE = /^(\.|(node_modules|public|dist|build|out|coverage|tests?|__tests__|e2e)$)/;
export const CODE = /\.m?[jt]sx?$/;

const versions = z.record(z.string(), z.string()).default({});
const manifestShape = z.object({
  name: z.string().optional(),
  version: z.string().optional(),
  packageManager: z.string().optional(),
  dependencies: versions,
  devDependencies: versions,
});
const tsconfigShape = z.object({
  compilerOptions: z.object({
    baseUrl: z.string().default('.'),
    paths: z.record(z.string(), z.array(z.string())),
  }),
});

/** A file's text, or undefined when there is no such file. */
export function readText(root: string, file: string): string | undefined {
  try {
    return decodeText(readFileSync(path.join(root, file)));
  } catch (cause) {
    if (errorCode(cause) === 'ENOENT' || errorCode(cause) === 'EISDIR') return undefined;
    throw new Error(`${file}: ${(cause as Error).message}`, { cause });
  }
}

export const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\]|\\.)*`/g;
const outsideStrings = (pattern: RegExp) => new RegExp(`(${STRING.source})|${pattern.source}`, 'g');
export const withoutComments = (code: string) => code.replace(outsideStrings(/\/\/.*|\/\*[^]*?\*\//), '$1');

/** With comments and trailing commas, as TypeScript allows. */
function readJson(root: string, file: string): unknown {
  const text = withoutComments(readText(root, file) ?? '').replace(outsideStrings(/,(?=\s*[}\]])/), '$1');
  try {
    return JSON.parse(text.trim() || '{}');
  } catch (cause) {
    throw new Error(`${file} is not JSON: ${(cause as Error).message}`, { cause });
  }
}

function codeUnder(root: string, folder = ''): string[] {
  return readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    if (!entry.isDirectory()) return CODE.test(entry.name) ? folder + entry.name : [];
    return NOT_SOURCE.test(entry.name) ? [] : codeUnder(root, `${folder}${entry.name}/`);
  });
}

/** In a monorepo, the lock and the packages are further up. */
export const upwardsFrom = (folder: string): string[] =>
  folder === path.dirname(folder) ? [folder] : [folder, ...upwardsFrom(path.dirname(folder))];

function findPackageManager(root: string, declared = ''): App['packageManager'] {
  const lockedIn = (folder: string) =>
    MANAGERS.filter((name) => LOCK_FILES[name].some((lock) => existsSync(path.join(folder, lock))));
  return (
    MANAGERS.find((name) => declared.startsWith(`${name}@`)) ??
    upwardsFrom(root).flatMap(lockedIn)[0] ??
    'npm'
  );
}

function findNext(root: string, range: string): number {
  const file = 'node_modules/next/package.json';
  const holder = upwardsFrom(root).find((folder) => existsSync(path.join(folder, file)));
  const installed = holder && manifestShape.parse(readJson(holder, file)).version;
  return Number(/\d+/.exec(installed ?? range)?.[0] ?? 16);
}

function findAlias(tsconfig: unknown, base: string): App['alias'] {
  const { baseUrl = '.', paths = {} } = tsconfigShape.safeParse(tsconfig).data?.compilerOptions ?? {};
  return Object.entries(paths)
    .filter(([name, [target]]) => name.endsWith('/*') && target?.endsWith('*'))
    .map(([name, [target = '']]) => ({
      prefix: name.slice(0, -1),
      folder: path.posix.join(baseUrl, target).slice(0, -1),
    }))
    .find(({ folder }) => folder === base || folder === '');
}

const EXPORTED_FUNCTION =
  /^export (?:(async )?function (\w+)|const (\w+) = (?:cache\()?(async )?)\s*\(([^)]*)\)/;

function clientsIn(file: string, text: string, next: number): ServerClient[] {
  if (!text.includes('next/headers')) return [];
  return withoutComments(text)
    .split(/^(?=export |(?:async )?function |const )/m)
    .filter((code) => /(return|=>)\s+createServer\w*Client\b/.test(code) && !/SERVICE_ROLE|SECRET/.test(code))
    .flatMap((code) => {
      const [, asyncFunction, declared, assigned, asyncArrow, takes = ''] =
        EXPORTED_FUNCTION.exec(code) ?? [];
      const name = declared ?? assigned;
      if (!name || !/^\s*($|cookie\w*\s*(:[^,]*)?,?\s*$)/i.test(takes)) return [];
      const awaits = next > 14 && !/:\s*ReturnType/.test(takes);
      const argument = takes.trim() ? (`${awaits ? 'await ' : ''}cookies()` as const) : '';
      return { module: file.replace(CODE, ''), name, async: Boolean(asyncFunction ?? asyncArrow), argument };
    });
}

export function readApp(root: string): App {
  const manifest = manifestShape.parse(readJson(root, 'package.json'));
  const dependencies = { ...manifest.devDependencies, ...manifest.dependencies };
  if (dependencies.next === undefined)
    throw new Error('There is no Next.js app here. Run init in the folder whose package.json has "next".');
  const next = findNext(root, dependencies.next);
  if (next < 14) throw new Error(`This app has Next ${next}, and init needs 14 or later.`);

  const has = (file: string) => existsSync(path.join(root, file));
  // Next ignores src/app when there is an app/.
  const base = has('app') ? '' : 'src/';
  if (!has(`${base}app`))
    throw new Error('init writes for the App Router, and there is no app/ or src/app/.');
  const typescript = has('tsconfig.json');
  const files = codeUnder(root).sort();
  return {
    root,
    name: manifest.name,
    base,
    files,
    typescript,
    alias: findAlias(readJson(root, typescript ? 'tsconfig.json' : 'jsconfig.json'), base),
    packageManager: findPackageManager(root, manifest.packageManager),
    next,
    dependencies: Object.keys(dependencies),
    client: files.flatMap((file) => clientsIn(file, readText(root, file) ?? '', next))[0],
  };
}

/** How the file `from` names a module in an import. */
export function importPath({ alias }: App, from: string, module: string): string {
  if (alias && module.startsWith(alias.folder)) return alias.prefix + module.slice(alias.folder.length);
  return path.posix.relative(path.posix.dirname(from), module).replace(/^(?!\.\.\/)/, './');
}

/** Where the API is mounted, or else the first place that none of the app's own routes would clash with. */
export function apiBase({ root, base, files }: App): string {
  const routes = files.flatMap((file) => {
    const url = new RegExp(`^${base}(?:app|pages)(/.*)`).exec(file.replace(/\([^/]*\)\//g, ''))?.[1];
    return url ? { file, url: url.replace(CODE, '') } : [];
  });
  const mount = /\/\[\[\.\.\.\w+\]\]\/route$/;
  const mounted = routes.find(
    ({ file, url }) => mount.test(url) && readText(root, file)?.includes('nexus.api('),
  );
  if (mounted) return mounted.url.replace(mount, '');
  const isTaken = (place: string) => routes.some(({ url }) => `${url}/`.startsWith(`${place}/`));
  let place = '/api/v1';
  for (let n = 1; isTaken(place); n++) place = `/api/data/v${n}`;
  return place;
}

/** The app's file that has this one's place, perhaps with another extension or in a route group. */
export function fileInPlaceOf({ files }: App, file: string): string | undefined {
  const place = (name: string) =>
    name
      .replace(CODE, '')
      .replace(/\([^/]*\)\//g, '')
      .replace(/\[+(\.*)\w+\]+/g, '[$1]')
      .replace(/\/page$/, '/route');
  return files.find((own) => place(own) === place(file));
}
