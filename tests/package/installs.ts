import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { hashSync } from 'bcryptjs';
import { expect } from 'vitest';
import { PROJECT_ROOT } from '../../cli/paths';
import { launch, runCli, tempDir } from '../support';
import { corePackage } from '../support/core-package';
import { linkInto } from '../support/linked-install';
import { need } from '../support/on-demand';

// What npm needs to reach its registry, without what `npm test` says about this checkout.
const REACHES_REGISTRY = /^npm_config_(?!local_prefix)|_proxy$|^node_extra_ca_certs$|^ssl_cert_/i;
const npmEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([n]) => REACHES_REGISTRY.test(n))),
  // Unpacking on four threads takes a tenth more work, and the other cores have tests of their own.
  UV_THREADPOOL_SIZE: '1',
  NODE_OPTIONS: '--max-semi-space-size=64',
};

/** Runs a program that must succeed, and returns its standard output. */
export async function succeed(cwd, file, args, env = {}) {
  const { code, stdout, output } = await launch(file, args, { cwd, env }).exited;
  expect(code, output).toBe(0);
  return stdout;
}

export const npm = (cwd, ...args) =>
  succeed(cwd, 'npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], npmEnv);

export const pnpm = (cwd, ...args) =>
  succeed(cwd, 'npx', ['--yes', '--prefer-offline', 'pnpm@10', ...args], npmEnv);

/** Checks a tarball's manifest, and that every entry's types resolve under `node`, `node16` and `bundler`. */
export async function expectWellPacked(tarball) {
  const check = (name, ...args) => succeed(PROJECT_ROOT, `node_modules/.bin/${name}`, args);
  await check('publint', 'run', tarball, '--strict');
  await check('attw', tarball, '--profile', 'strict', '--no-definitely-typed');
}

export const example = (name) => path.join(PROJECT_ROOT, 'examples', name);

/** Imports a system key that is known only by its bcrypt hash, and returns it. */
export async function importBcryptKey() {
  const [key, file] = [randomUUID(), path.join(tempDir(), 'keys.csv')];
  fs.writeFileSync(
    file,
    `name,owner,key_hash,key_prefix,scopes\n${randomUUID()},system,${hashSync(key, 4)},${key.slice(0, 8)},read\n`,
  );
  expect(await runCli(['import', file])).toMatchObject({ code: 0 });
  return key;
}

/** Starts an installed program without `npx` in between, so that signals reach it. */
export const launchBin = (cwd, name, args, env = {}) =>
  launch(path.join(cwd, 'node_modules/.bin', name), args, {
    cwd,
    env: { NEXT_TELEMETRY_DISABLED: '1', ...env },
  });

/** A new git repository of the working tree, uncommitted changes included. */
export function repositoryOfWorkingTree() {
  const folder = tempDir();
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  git(folder, 'init');
  const tree = [`--git-dir=${folder}/.git`, `--work-tree=${PROJECT_ROOT}`];
  git(PROJECT_ROOT, ...tree, 'add', '--all');
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  git(folder, ...author, 'commit', '--no-verify', '--no-gpg-sign', '--message=Working tree');
  git(folder, 'reset', '--hard');
  return folder;
}

/** Packs a repository, lending it the checkout's packages and copies of its builds, so that nothing is built twice. */
export async function pack(repository) {
  need('build');
  execFileSync('cp', ['-a', path.join(PROJECT_ROOT, '.next'), repository]);
  await corePackage();
  linkInto(path.join(repository, '.nexus-keys-cache'), path.join(PROJECT_ROOT, '.nexus-keys-cache/library'));
  linkInto(repository, path.join(PROJECT_ROOT, 'node_modules'));
  return path.join(repository, (await npm(repository, 'pack')).trim().split('\n').at(-1));
}

export async function installInEmptyFolder(...args) {
  const folder = tempDir();
  await npm(folder, 'install', '--prefix=.', ...args);
  return folder;
}

/** Gives a function that lists what has been made or changed under a folder since, and folders that lost an entry. */
export function watchForChanges(folder) {
  const marker = path.join(tempDir(), 'now');
  fs.writeFileSync(marker, '');
  return () => execFileSync('find', [folder, '-cnewer', marker], { encoding: 'utf8' });
}
