import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { launch, removeDir, tempDir } from '../support';
import { corePackage } from '../support/core-package';
import { IS_MATRIX } from '../support/matrix';

// Not under tests/, where Vitest would run the test files that these packages ship.
const TOOLS = path.resolve('.nexus-keys-runtimes');

export const tool = (...parts) => path.join(TOOLS, 'node_modules', ...parts);

export async function run(file, args, options) {
  const result = await launch(file, args, options).exited;
  expect(result.code, result.output).toBe(0);
  return result;
}

async function installTools() {
  const lock = readFileSync('tests/runtimes/package-lock.json', 'utf8');
  const stamp = path.join(TOOLS, IS_MATRIX ? 'all-installed.json' : 'installed.json');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) return;
  removeDir(TOOLS);
  for (const file of ['package.json', 'package-lock.json']) {
    cpSync(path.join('tests/runtimes', file), path.join(TOOLS, file));
  }
  const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  // Bun, Deno and workerd are the development dependencies.
  flags.push(IS_MATRIX ? '--include=dev' : '--omit=dev');
  await run('npm', ['ci', ...flags], { cwd: TOOLS, env: process.env });
  writeFileSync(stamp, lock);
}

/** Each comes in a package for the platform. The shortest name is the build for the usual C library. */
const binary = (scope, file) => tool(scope, readdirSync(tool(scope)).sort()[0], file);

const OTHER_COMMANDS = {
  Bun: () => [binary('@oven', 'bin/bun'), '--no-install'],
  Deno: () => [
    binary('@deno', 'deno'),
    ...['run', '--no-prompt', '--no-lock', '--cached-only', '--node-modules-dir=manual'],
    ...['--allow-env', '--allow-read', '--allow-net=127.0.0.1'],
  ],
};

/** The command that runs a file, in each runtime that is a process. */
export const COMMANDS = { Node: () => [process.execPath], ...(IS_MATRIX && OTHER_COMMANDS) };

/** A folder with the examples, the packed core, and only the dependencies that it declares. */
export async function installApp() {
  const [tarball] = await Promise.all([corePackage(), installTools()]);
  const app = tempDir();
  cpSync('examples/runtimes', app, { recursive: true });
  cpSync('tests/runtimes/programs', app, { recursive: true });

  const core = path.join(app, 'node_modules/@nexus/auth');
  for (const folder of [core, path.join(app, '_nexus')]) {
    mkdirSync(folder, { recursive: true });
    await run('tar', ['-xzf', tarball, '--strip-components=1', '-C', folder]);
  }
  const { dependencies } = JSON.parse(readFileSync(path.join(core, 'package.json'), 'utf8'));
  function link(name, target) {
    const place = path.join(app, 'node_modules', name);
    mkdirSync(path.dirname(place), { recursive: true });
    symlinkSync(target, place);
  }
  for (const name of [...Object.keys(dependencies), '@hono/node-server'])
    link(name, path.resolve('node_modules', name));
  for (const name of ['hono', 'express', 'miniflare']) link(name, tool(name));
  writeFileSync(path.join(app, 'package.json'), JSON.stringify({ type: 'module', dependencies }));
  return app;
}
