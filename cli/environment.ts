import path from 'node:path';
import nextEnv from '@next/env';
import { rawSetting } from '../lib/platform/instance/config';
import { isStackRunning, stackEnvFile } from './embedded/data-directory';
import { readEnvFile } from './env-file';
import { dataDirectory, IS_CORE, START_COMMAND } from './paths';
import { findConfig } from './push/config-file';

/** Next would otherwise read the `.env` files again, by other rules. */
export const NEXT_ENVIRONMENT = { __NEXT_PROCESSED_ENV: 'true', NEXT_TELEMETRY_DISABLED: '1' };

const ENV_FILES = ['.env.local', '.env'];

/** Adds `.env.local` and `.env` from the current folder. The real environment wins, then `.env.local`. */
export function loadEnvFiles(): void {
  for (const file of ENV_FILES) {
    for (const [name, value] of Object.entries(readEnvFile(path.resolve(file)) ?? {})) {
      process.env[name] ??= value;
    }
  }
}

/** The same by Next's own rules. A command that read them otherwise could work on another database than the app's. */
export function loadEnvFilesAsNext(): void {
  const files = ENV_FILES.map((file) => {
    const { contents = '' } = readEnvFile(path.resolve(file), (text) => ({ contents: text })) ?? {};
    return { path: file, contents, env: {} };
  });
  function error(message: string): never {
    throw new Error(`${message}. Does a setting refer to itself?`);
  }
  nextEnv.processEnv(files, '', { info: console.log, error }, true);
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

let keyRoleIsAssumed = false;

/** An app with a config has its files read as Next reads them, and its keys act as eco_key_holder. */
function loadAppSettings(): void {
  loadEnvFilesAsNext();
  if (rawSetting('API_KEY_ROLE')) return;
  process.env.API_KEY_ROLE = 'eco_key_holder';
  keyRoleIsAssumed = true;
}

/** Why the keys of an app with a config could reach more than it lists, once its settings are loaded. */
export function keyRoleWarning(hasTables = true): string | undefined {
  if (keyRoleIsAssumed) {
    return (
      'API_KEY_ROLE is not set. The withKeyOwner and accessTokenFor that @nexus/auth exports know nothing of the ' +
      'config, so there a personal key is its user on every table. Set API_KEY_ROLE=eco_key_holder wherever the app runs.'
    );
  }
  const role = rawSetting('API_KEY_ROLE');
  if (role === 'eco_key_holder' || !hasTables) return undefined;
  return `API_KEY_ROLE is ${role}, and the file's tables bind keys only as eco_key_holder.`;
}

/** Settings for every command but `start`: with no `DATABASE_URL`, those of the running embedded stack. */
export function loadEnvironment(config = findConfig()): void {
  if (config) loadAppSettings();
  else loadEnvFiles();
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
