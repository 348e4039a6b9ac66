import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { startStack } from '../cli/embedded/stack';
import type { Migration } from '../cli/migrations/files';
import { removeDir } from './processes';

/** Postgres and Supabase Lite, with no app, in a folder that `stop` deletes. `fill` may put data there first. */
export async function startThrowawayStack(
  migrations: Migration[],
  fill?: (directory: string) => Promise<void>,
) {
  const directory = mkdtempSync(path.join(tmpdir(), 'nexus-keys-'));
  const remove = () => removeDir(directory);
  try {
    await fill?.(directory);
    const stack = await startStack({ directory, migrations, siteUrl: 'http://127.0.0.1:3000' });
    return { ...stack, directory, stop: () => stack.stop().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}
