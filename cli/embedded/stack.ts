import path from 'node:path';
import { withClient } from '../../lib/platform/db/client';
import type { Migration } from '../migrations/files';
import { findDifferences, repairGrants } from '../migrations/grants/repair';
import { Cleanup } from '../system/cleanup';
import { freePort, LOOPBACK } from '../system/ports';
import { ensureCluster } from './cluster';
import { clusterFolder, readState, writeStackEnv, writeState } from './data-directory';
import { prepareInstallation } from './installation';
import { startLite } from './lite';
import { matchHostedProject } from './platform';
import { runPostgres, stopPostgres } from './postgres';
import { pushMigrations } from './supabase-cli';

interface StackOptions {
  /** A data directory that this process has claimed. */
  directory: string;
  migrations: Migration[];
  siteUrl: string;
  confirmEmail?: boolean;
  /** Used in place of the generated key. */
  encryptionKey?: string;
}

/** `start` would refuse such a database, and `migrate` cannot reach a stack that is not running. */
function restoreLostGrants(databaseUrl: string) {
  return withClient(databaseUrl, async (client) => {
    if (!(await findDifferences(client)).some(({ breaksApp }) => breaksApp)) return;
    for (const { problem } of await repairGrants(client)) console.log(`Repaired: ${problem}`);
  });
}

/** Starts Postgres and Supabase Lite, migrates, and writes the settings that lead to them. */
export async function startStack({
  directory,
  migrations,
  siteUrl,
  confirmEmail = false,
  encryptionKey,
}: StackOptions) {
  const cleanup = new Cleanup();
  try {
    const cluster = clusterFolder(directory);
    await stopPostgres(cluster);
    const state = readState(directory);
    writeState(directory, state);

    const installation = prepareInstallation(directory);
    cleanup.add(() => installation.remove());
    await ensureCluster(cluster, installation, state);

    // The previous ports when they are free, so that other instances outlive a restart of this one.
    const postgresPort = await freePort(state.postgresPort);
    cleanup.add(await runPostgres(cluster, installation, postgresPort));
    const urlOf = (role: keyof typeof state.passwords) =>
      `postgresql://${role}:${state.passwords[role]}@${LOOPBACK}:${postgresPort}/postgres`;

    const apiPort = await freePort(state.apiPort);
    const databaseUrl = urlOf('supabase_auth_admin');
    const lite = await startLite({ databaseUrl, port: apiPort, state, siteUrl, confirmEmail });
    cleanup.add(lite.stop);
    writeState(directory, { ...state, postgresPort, apiPort });

    await matchHostedProject(urlOf('supabase_admin'));
    await pushMigrations(urlOf('postgres'), migrations, path.join(directory, 'supabase-cli'));
    if (migrations.length > 0) await restoreLostGrants(urlOf('postgres'));

    const settings = {
      DATABASE_URL: urlOf('postgres'),
      SUPABASE_URL: lite.url,
      SUPABASE_PUBLISHABLE_KEY: state.publishableKey,
      SUPABASE_JWT_SECRET: state.jwtSecret,
      API_KEY_ENCRYPTION_KEY: encryptionKey?.replace(/\s/g, '') ?? state.encryptionKey,
    };
    writeStackEnv(directory, settings);
    return { settings, superuserUrl: urlOf('supabase_admin'), stop: cleanup.run };
  } catch (error) {
    await cleanup.run();
    throw error;
  }
}
