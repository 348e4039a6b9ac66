import { execFile } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { clusterFolder, readState, writeState } from '../../cli/embedded/data-directory';
import { startStack } from '../../cli/embedded/stack';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { PROJECT_ROOT } from '../../cli/paths';
import { sourceHash } from '../../cli/server/build';
import { cached } from '../../scripts/cached';
import { startThrowawayStack } from '../../scripts/throwaway-stack';
import { DEFAULT_GRANTS, sql } from './database';

const grantAndMigrate = (regime) => async (url) => {
  await sql(DEFAULT_GRANTS[regime], [], url);
  await applyMigrations(url, listMigrations());
};

/** Data directories to copy. Each starts as `from`, has `push` pushed as a start does, and then gets `change`. */
const TEMPLATES = {
  empty: {},
  'local-stack': { from: 'empty', push: true },
  'grant-all': { from: 'empty', change: grantAndMigrate('grant-all') },
  'grant-nothing': { from: 'empty', change: grantAndMigrate('grant-nothing') },
};

// With the day, since the migrations make the log's partitions around it.
const VERSION = [
  sourceHash(PROJECT_ROOT, /^(supabase|package-lock\.json)$/),
  sourceHash(path.join(PROJECT_ROOT, 'cli'), /^(embedded|migrations)$/),
  sourceHash(import.meta.dirname, /^(database|templates)\.ts$/),
  new Date().toISOString(),
]
  .map((part) => part.slice(0, 10))
  .join('-');

const template = (name) =>
  cached(`database-${name}`, VERSION, async (directory) => {
    const { from, push, change } = TEMPLATES[name];
    if (from) await copyOf(from, directory);
    const migrations = push ? listMigrations() : [];
    const { settings, stop } = await startStack({ directory, migrations, siteUrl: 'http://127.0.0.1:3000' });
    await Promise.resolve(change?.(settings.DATABASE_URL)).finally(stop);
  });

/** A new folder for a database, in memory where the machine has room. It is deleted with the run. */
export const dataFolder = () => mkdtempSync(path.join(process.env.NEXUS_TEST_DATA_DIR!, 'data-'));

/** A data directory that shares the template's rows and roles' passwords. Its other secrets and its ports are its own. */
export async function copyOf(name: keyof typeof TEMPLATES, directory = dataFolder()) {
  const original = await template(name);
  writeState(directory, { ...readState(directory), passwords: readState(original).passwords });
  await promisify(execFile)('cp', ['-a', clusterFolder(original), clusterFolder(directory)]);
  return directory;
}

export const startCopyOf = async (name: keyof typeof TEMPLATES) =>
  startThrowawayStack([], await copyOf(name));
