import { setTimeout as sleep } from 'node:timers/promises';
import { startDueWork } from '../../lib/manage/background/due-work';
import { closeInstance } from '../../lib/manage/background/lifecycle';
import { defaultInstance } from '../../lib/entries/default-instance';
import { rawSetting } from '../../lib/platform/instance/config';
import { redisStatus } from '../../lib/verdict/limits/windows';
import { claimDataDirectory } from '../embedded/data-directory';
import { adoptStackSettings, loadEnvFiles, NEXT_ENVIRONMENT } from '../environment';
import { listMigrations } from '../migrations/files';
import { dataDirectory } from '../paths';
import { Cleanup } from '../system/cleanup';
import { probePort } from '../system/ports';
import { stopSignal } from '../system/signals';
import { explainListenFailure, originOf } from './address';
import { ensureBuild } from './build';
import { startHttpServer } from './http';
import { checkDatabase } from './preflight';
import { checkStartSettings } from './settings';

export interface ServeOptions {
  dev: boolean;
  example: boolean;
  /** Runs once the database is ready. */
  beforeServing?: () => Promise<void>;
}

const CLOSE_TIMEOUT_MS = 10_000;

async function startEverything(
  { dev, example, beforeServing }: ServeOptions,
  cleanup: Cleanup,
  signal: AbortSignal,
) {
  loadEnvFiles();
  Object.assign(process.env, NEXT_ENVIRONMENT, { NODE_ENV: dev ? 'development' : 'production' });
  const { embedded, confirmEmail, HOST: host, PORT, SITE_URL } = checkStartSettings();
  const directory = dataDirectory();
  if (embedded) cleanup.add(await claimDataDirectory(directory));
  const port = await probePort(PORT, host).catch(explainListenFailure(host, PORT));
  const origin = originOf(host, port);

  // The stack starts meanwhile.
  const building = dev ? Promise.resolve() : ensureBuild(signal);
  const settled = building.catch(() => undefined);
  cleanup.add(() => settled);

  if (embedded) {
    console.log(`Starting Postgres and Supabase Lite in ${directory}`);
    const { startStack } = await import('../embedded/stack');
    const stack = await startStack({
      directory,
      migrations: listMigrations({ example }),
      siteUrl: SITE_URL ?? origin,
      confirmEmail,
      encryptionKey: rawSetting('API_KEY_ENCRYPTION_KEY'),
    });
    cleanup.add(stack.stop);
    adoptStackSettings(stack.settings);
  }
  await building;
  signal.throwIfAborted();

  // Bounded, so that nothing here can keep Postgres from being stopped.
  cleanup.add(() => Promise.race([closeInstance(defaultInstance), sleep(CLOSE_TIMEOUT_MS)]));
  // Redis is connected now, or a burst at the very start might be counted in Postgres while it connects.
  await Promise.all([checkDatabase(), redisStatus(defaultInstance)]);
  await beforeServing?.();
  cleanup.add(startDueWork(defaultInstance));
  cleanup.add(await startHttpServer({ host, port, dev }));
  console.log(`Nexus Keys is ready at ${origin}`);
}

/** Runs the product until a signal asks it to stop. */
export async function serve(options: ServeOptions): Promise<void> {
  const { signal, stopped } = stopSignal();
  // A closed terminal or pipe must not end the process before it has stopped Postgres.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

  const cleanup = new Cleanup();
  try {
    await startEverything(options, cleanup, signal);
    await stopped;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await cleanup.run();
  }
}
