import { createWriteStream, readFileSync } from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { build } from 'esbuild';
import { withClient } from '../lib/db/client';
import { listMigrations } from '../cli/migrations/files';
import type { Cleanup } from '../cli/system/cleanup';
import { PROJECT_ROOT } from '../cli/paths';
import { type Env, launch, removeDir, tempDir } from '../scripts/processes';
import { startRedis } from '../scripts/redis';
import { startThrowawayStack } from '../scripts/throwaway-stack';
import { benchKey, FEW_KEYS } from './keys';

const TSX = import.meta.resolve('tsx');
const here = (file: string) => path.resolve(import.meta.dirname, file);

/** A process's resident memory in MB: now (`VmRSS`) or at its peak (`VmHWM`). Undefined once it has ended. */
export function memoryOf(pid: number, which: 'VmRSS' | 'VmHWM'): number | undefined {
  try {
    const kilobytes = new RegExp(`${which}:\\s*(\\d+)`).exec(
      readFileSync(`/proc/${pid}/status`, 'utf8'),
    )?.[1];
    return kilobytes ? Number(kilobytes) / 1000 : undefined;
  } catch {
    return undefined;
  }
}

/** The servers of one suite. `cleanup` stops them all. */
export class Servers {
  readonly #folder = tempDir();

  constructor(private readonly cleanup: Cleanup) {
    cleanup.add(() => removeDir(this.#folder));
  }

  /** Runs a script in an empty folder, away from any settings file. */
  run(file: string, args: string[], env: Env) {
    const loader = file.endsWith('.ts') ? ['--import', TSX] : [];
    const child = launch(process.execPath, [...loader, here(file), ...args], {
      env,
      cwd: this.#folder,
    });
    this.cleanup.add(child.stop);
    return child;
  }

  async cli(args: string[], env: Env): Promise<string> {
    const { code, stdout, output } = await this.run('../cli/main.ts', args, env).exited;
    if (code !== 0) throw new Error(output);
    return stdout;
  }

  async systemKey(env: Env, scopes: string): Promise<string> {
    const created = await this.cli(
      ['keys', 'create', '--system', '--name', scopes, '--scopes', scopes, '--json'],
      env,
    );
    return (JSON.parse(created) as { key: string }).key;
  }

  /** A migrated Postgres of its own, with fsync on, as the settings that lead to it. */
  async database() {
    const { settings, stop } = await startThrowawayStack(listMigrations());
    this.cleanup.add(stop);
    return { ...settings, RATE_LIMIT_PER_MINUTE: '1000000000' };
  }

  /** Writes a file of `count` keys, ten to an owner, and creates those that are users. */
  async keyFile(databaseUrl: string, count: number, owners: 'users' | 'tenants' = 'users'): Promise<string> {
    const users = `insert into auth.users (id, email) select gen_random_uuid(), 'user' || n || '@example.com' from generate_series(0, $1::int) n`;
    if (owners === 'users')
      await withClient(databaseUrl, (client) => client.query(users, [Math.floor(count / 10)]));
    const owner = (n: number) => (owners === 'users' ? `user${n}@example.com` : `tenant:${n}`);
    function* lines() {
      yield 'name,owner,key,scopes\n';
      for (let n = 0; n < count; n++) yield `Key ${n},${owner(Math.floor(n / 10))},${benchKey(n)},read\n`;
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

  /** Runs a script that serves HTTP, and waits for its URL. */
  async serve(file: string, args: string[], env: Env) {
    const server = this.run(file, args, env);
    const [, url = ''] = await server.waitForOutput(/ready at (\S+)\n/);
    return { ...server, url };
  }

  instance(env: Env) {
    return this.serve('../cli/main.ts', ['start'], { ...env, PORT: '0' });
  }

  /** Serves one contender of plain-server.ts. It is bundled as the package is, so none pays for a TypeScript loader. */
  async plain(contender: string, env: Env) {
    const outfile = path.join(PROJECT_ROOT, 'node_modules', '.cache', 'plain-server.mjs');
    const entryPoints = [here('plain-server.ts')];
    await build({
      entryPoints,
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      packages: 'external',
    });
    return (await this.serve(outfile, [contender], { ...env, NODE_ENV: 'production' })).url;
  }

  /** The settings of the peers, whose keys go in another database of the same Postgres, and in a Redis of their own. */
  async peerSettings(databaseUrl: string) {
    await withClient(databaseUrl, (client) => client.query('create database peer'));
    return { PEER_DATABASE_URL: databaseUrl.replace(/postgres$/, 'peer'), REDIS_URL: await this.redis() };
  }
}
