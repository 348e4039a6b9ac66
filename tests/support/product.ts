import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { clusterFolder, stackEnvFile } from '../../cli/embedded/data-directory';
import { postmasterPid, stopPostgres } from '../../cli/embedded/postgres';
import { readEnvFile } from '../../cli/env-file';
import { PROJECT_ROOT } from '../../cli/paths';
import { type Env, launch, removeDir, tempDir } from './processes';
import { shared } from './shared';

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
export const READY = /ready at (http:\S+)\n/;

/** Starts the CLI with only `env` set, by default in an empty folder, away from any `.env` or data. */
export function launchCli(args: string[], env: Env = {}, { cwd = undefined as string | undefined } = {}) {
  const folder = cwd ?? tempDir();
  const main = path.join(PROJECT_ROOT, 'cli', 'main.ts');
  const cli = launch(process.execPath, ['--import', TSX, main, ...args], { cwd: folder, env });
  if (!cwd) void cli.exited.then(() => removeDir(folder));
  return cli;
}

/** Runs the CLI to its end: `{ code, stdout, stderr, output }`. `env` defaults to the shared stack's. */
export function runCli(args: string[], env: Env = shared.env, options = {}) {
  return launchCli(args, env, options).exited;
}

async function start(env: Env) {
  const cli = launchCli(['start'], { PORT: '0', ...env });
  return { ...cli, url: (await cli.waitForOutput(READY))[1] };
}

/** Another instance on the shared stack's data, or on a product's when given that product's `env`. */
export const startInstance = (env: Env = {}) => start({ ...(env.DATABASE_URL ? {} : shared.env), ...env });

/** A whole product with its own embedded stack. With no `dataDir`, `stop` also deletes the data. */
export async function startProduct({ dataDir, env = {} }: { dataDir?: string; env?: Env } = {}) {
  const directory = dataDir ?? tempDir();
  const cluster = clusterFolder(directory);
  const product = await start({ NEXUS_DATA_DIR: directory, ...env });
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
