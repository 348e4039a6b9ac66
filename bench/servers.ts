import { execFileSync } from 'node:child_process';
import { createWriteStream, existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { build } from 'esbuild';
import { withClient } from '../lib/platform/db/client';
import type { Cleanup } from '../cli/system/cleanup';
import { PROJECT_ROOT } from '../cli/paths';
import { SETTING_NAMES } from '../lib/platform/instance/config';
import { type Env, launch, removeDir, tempDir } from '../scripts/processes';
import { startRedis } from '../scripts/redis';
import { startThrowawayStack } from '../scripts/throwaway-stack';
import { benchKey, FEW_KEYS } from './keys';

const TSX = import.meta.resolve('tsx');

/** Waits for a server's URL, for as long as a first build may take. */
async function ready(server: ReturnType<typeof launch>) {
  const [, url = ''] = await server.waitForOutput(/ready at (\S+)\n/, 600_000);
  return { ...server, url };
}

/** A process's resident memory in MB: now (`VmRSS`) or at its peak (`VmHWM`). Undefined once it has ended. */
export function memoryOf(pid: number, which: 'VmRSS' | 'VmHWM'): number | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    const kilobytes = new RegExp(`${which}:\\s*(\\d+)`).exec(status)?.[1];
    return kilobytes ? Number(kilobytes) / 1000 : undefined;
  } catch {
    return undefined;
  }
}

/** The servers of one suite, run from the source in `root`. `cleanup` stops them all. */
export class Servers {
  readonly #folder = tempDir();

  constructor(
    readonly cleanup: Cleanup,
    private readonly root = PROJECT_ROOT,
  ) {
    cleanup.add(() => removeDir(this.#folder));
  }

  /** The servers of another commit, installed from its own lock. */
  at(commit: string): Servers {
    const root = mkdtempSync(path.join(this.#folder, 'commit-'));
    const archive = path.join(root, 'source.tar');
    execFileSync('git', ['archive', '-o', archive, '--end-of-options', commit], {
      cwd: this.root,
      stdio: 'pipe',
    });
    execFileSync('tar', ['-xf', archive], { cwd: root });
    execFileSync('npm', ['ci', '--prefer-offline', '--no-audit', '--no-fund'], { cwd: root, stdio: 'pipe' });
    return new Servers(this.cleanup, root);
  }

  has(file: string): boolean {
    return existsSync(path.join(this.root, file));
  }

  /** Pushes a config with the CLI, which may be another commit's. */
  async push(config: object, env: Env): Promise<void> {
    const folder = mkdtempSync(path.join(this.#folder, 'app-'));
    const file = path.join(folder, 'nexus.config.mjs');
    writeFileSync(file, `export default ${JSON.stringify(config)};`);
    await this.cli(['push', '--config', file], env);
  }

  /** By default in an empty folder, away from any settings file. */
  #launch(program: string, args: string[], env: Env, cwd = this.#folder) {
    const child = launch(program, args, { env, cwd });
    this.cleanup.add(child.stop);
    return child;
  }

  startCli(args: string[], env: Env) {
    return this.#launch(
      process.execPath,
      ['--import', TSX, path.join(this.root, 'cli/main.ts'), ...args],
      env,
    );
  }

  async cli(args: string[], env: Env): Promise<string> {
    const { code, stdout, output } = await this.startCli(args, env).exited;
    if (code !== 0) throw new Error(output);
    return stdout;
  }

  async systemKey(env: Env, scopes: string): Promise<string> {
    const args = ['keys', 'create', '--system', '--name', scopes, '--scopes', scopes, '--json'];
    return (JSON.parse(await this.cli(args, env)) as { key: string }).key;
  }

  /** A migrated Postgres of its own, with fsync on, as the settings that lead to it. */
  async database() {
    const { settings, stop } = await startThrowawayStack([]);
    this.cleanup.add(stop);
    await this.cli(['migrate'], settings);
    return { ...settings, RATE_LIMIT_PER_MINUTE: '1000000000' };
  }

  /** Writes a file of `count` keys, ten to an owner, and creates those that are users. */
  async keyFile(
    databaseUrl: string,
    count: number,
    owners: 'users' | 'tenants' = 'users',
    scopes = 'read',
  ): Promise<string> {
    const users = `insert into auth.users (id, email) select gen_random_uuid(), 'user' || n || '@example.com' from generate_series(0, $1::int) n`;
    if (owners === 'users')
      await withClient(databaseUrl, (client) => client.query(users, [Math.floor(count / 10)]));
    const owner = (n: number) => (owners === 'users' ? `user${n}@example.com` : `tenant:${n}`);
    function* lines() {
      yield 'name,owner,key,scopes\n';
      for (let n = 0; n < count; n++)
        yield `Key ${n},${owner(Math.floor(n / 10))},${benchKey(n)},${scopes}\n`;
    }
    const file = path.join(this.#folder, `${count}.csv`);
    await pipeline(Readable.from(lines()), createWriteStream(file));
    return file;
  }

  async databaseWithKeys(count = FEW_KEYS) {
    const env = await this.database();
    await this.cli(['import', await this.keyFile(env.DATABASE_URL, count)], env);
    await withClient(env.DATABASE_URL, (client) => client.query('vacuum analyze'));
    return env;
  }

  async redis(): Promise<string> {
    const { url, stop } = await startRedis();
    this.cleanup.add(stop);
    return url;
  }

  /** Runs the script of `npm start`, but without npm, so that the process is the server's own. */
  instance(env: Env) {
    const manifest = readFileSync(path.join(this.root, 'package.json'), 'utf8');
    const { start } = (JSON.parse(manifest) as { scripts: { start: string } }).scripts;
    // Blank counts as set, so that no settings file has a say.
    const blanks = Object.fromEntries(SETTING_NAMES.map((name) => [name, '']));
    return ready(this.#launch('sh', ['-c', start], { ...blanks, ...env, PORT: '0' }, this.root));
  }

  /** Serves one contender of `program`. It is bundled as the package is, so none pays for a TypeScript loader. */
  async plain(contender: string, env: Env, program = 'plain-server') {
    const outfile = path.join(this.root, 'node_modules', '.cache', `${program}.mjs`);
    const entryPoints = [path.join(this.root, 'bench', `${program}.ts`)];
    await build({
      entryPoints,
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      packages: 'external',
    });
    const server = this.#launch(process.execPath, [outfile, contender], { ...env, NODE_ENV: 'production' });
    return (await ready(server)).url;
  }

  /** The settings of the peers, whose keys go in another database of the same Postgres, and in a Redis of their own. */
  async peerSettings(databaseUrl: string) {
    await withClient(databaseUrl, (client) => client.query('create database peer'));
    return { PEER_DATABASE_URL: databaseUrl.replace(/postgres$/, 'peer'), REDIS_URL: await this.redis() };
  }
}
