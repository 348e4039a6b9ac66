import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { clusterFolder, stackEnvFile } from '../../cli/embedded/data-directory';
import { postmasterPid, stopPostgres } from '../../cli/embedded/postgres';
import { readEnvFile } from '../../cli/env-file';
import { type Env, launch, removeDir, tempDir } from '../../scripts/processes';
import { BUNDLED_CLI } from './cli-bundle';
import { need } from './on-demand';
import { CHEAP_PASSWORDS, shared } from './shared';

export const READY = /ready at (http:\S+)\n/;

interface LaunchOptions {
  cwd?: string;
  /** A checkout to run from source, with the Node and the account to run it as. */
  root?: string;
  node?: string;
  uid?: number;
  gid?: number;
  detached?: boolean;
}

function fromSource(root: string) {
  const main = path.join(root, 'cli', 'main.ts');
  return ['--import', pathToFileURL(createRequire(main).resolve('tsx')).href, main];
}

/** Starts the CLI with only `env` set, by default in an empty folder, away from any `.env` or data. */
export function launchCli(args: string[], env: Env = {}, options: LaunchOptions = {}) {
  const { root, node = process.execPath, cwd = tempDir(), ...rest } = options;
  need('cli');
  if (args[0] === 'start') need('build');
  const cli = launch(node, [...(root ? fromSource(root) : [BUNDLED_CLI]), ...args], { ...rest, cwd, env });
  if (!options.cwd) void cli.exited.then(() => removeDir(cwd));
  return cli;
}

/** Runs the CLI to its end: `{ code, stdout, stderr, output }`. `env` defaults to the shared stack's. */
export function runCli(args: string[], env: Env = shared.env, options: LaunchOptions = {}) {
  return launchCli(args, env, options).exited;
}

async function start(env: Env, options?: LaunchOptions) {
  const cli = launchCli(['start'], { PORT: '0', ...env }, options);
  return { ...cli, url: (await cli.waitForOutput(READY))[1] };
}

/** Another instance on the shared stack's data, or on a product's when given that product's `env`. */
export const startInstance = (env: Env = {}) => start({ ...(env.DATABASE_URL ? {} : shared.env), ...env });

/** A whole product with its own embedded stack. With no `dataDir`, it starts on a migrated copy, which `stop` deletes. */
export async function startProduct({
  dataDir,
  env = {},
  ...options
}: { dataDir?: string; env?: Env } & LaunchOptions = {}) {
  const directory = dataDir ?? (await (await import('./templates')).copyOf('local-stack'));
  const cluster = clusterFolder(directory);
  const product = await start(
    { NEXUS_DATA_DIR: directory, ...(!dataDir && CHEAP_PASSWORDS), ...env },
    options,
  );
  return {
    ...product,
    dataDir: directory,
    env: readEnvFile(stackEnvFile(directory))!,
    postgresPid: () => postmasterPid(cluster),
    async stop() {
      const result = await product.stop();
      // A killed product leaves its Postgres behind.
      if (result.code === null) await stopPostgres(cluster);
      if (!dataDir) removeDir(directory);
      return result;
    },
  };
}
