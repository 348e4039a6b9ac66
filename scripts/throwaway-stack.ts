import { startStack } from '../cli/embedded/stack';
import type { Migration } from '../cli/migrations/files';
import { removeDir, tempDir } from './processes';

/** Postgres and Supabase Lite, with no app, in a folder that `stop` deletes. */
export async function startThrowawayStack(migrations: Migration[], directory = tempDir()) {
  const remove = () => removeDir(directory);
  try {
    const stack = await startStack({ directory, migrations, siteUrl: 'http://127.0.0.1:3000' });
    return { ...stack, directory, stop: () => stack.stop().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}
