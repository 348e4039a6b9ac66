import path from 'node:path';
import { rawSetting } from '../lib/instance/config';
import { isStackRunning, stackEnvFile } from './embedded/data-directory';
import { readEnvFile } from './env-file';
import { dataDirectory, IS_CORE, START_COMMAND } from './paths';

/** Next would otherwise read the `.env` files again, by other rules. */
export const NEXT_ENVIRONMENT = { __NEXT_PROCESSED_ENV: 'true', NEXT_TELEMETRY_DISABLED: '1' };

/** Adds `.env.local` and `.env` from the current folder. The real environment wins, then `.env.local`. */
export function loadEnvFiles(): void {
  for (const file of ['.env.local', '.env']) {
    for (const [name, value] of Object.entries(readEnvFile(path.resolve(file)) ?? {})) {
      process.env[name] ??= value;
    }
  }
}

/** Points this process at an embedded stack. Only an encryption key of the operator's own is kept. */
export function adoptStackSettings(settings: Record<string, string>): void {
  const ownKey = rawSetting('API_KEY_ENCRYPTION_KEY');
  Object.assign(
    process.env,
    { DATABASE_CA: '', SUPABASE_SIGNING_KEY: '' },
    settings,
    ownKey && { API_KEY_ENCRYPTION_KEY: ownKey },
  );
}

/** Settings for every command but `start`: with no `DATABASE_URL`, those of the running embedded stack. */
export function loadEnvironment(): void {
  loadEnvFiles();
  if (rawSetting('DATABASE_URL')) return;
  const directory = dataDirectory();
  const settings = isStackRunning(directory) ? readEnvFile(stackEnvFile(directory)) : undefined;
  if (!settings && IS_CORE)
    throw new Error('DATABASE_URL is not set. Put it in .env.local or the environment.');
  if (!settings) {
    throw new Error(
      `The embedded stack in ${directory} is not running. Run "${START_COMMAND}", or set DATABASE_URL.`,
    );
  }
  adoptStackSettings(settings);
}
