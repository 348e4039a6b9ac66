import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { lockHolder, tryLock } from '../system/lock';

const stateSchema = z.object({
  passwords: z.object({ supabase_admin: z.string(), supabase_auth_admin: z.string(), postgres: z.string() }),
  jwtSecret: z.string(),
  publishableKey: z.string(),
  encryptionKey: z.string(),
  postgresPort: z.number().optional(),
  apiPort: z.number().optional(),
});

export type StackState = z.infer<typeof stateSchema>;

const lockFolder = (directory: string) => path.join(directory, 'lock');
const stateFile = (directory: string) => path.join(directory, 'state.json');
export const stackEnvFile = (directory: string) => path.join(directory, 'env');
export const clusterFolder = (directory: string) => path.join(directory, 'postgres');

export const isStackRunning = (directory: string) => lockHolder(lockFolder(directory)) !== undefined;

/** Creates the data directory if need be and takes it for this process. Returns the release. */
export async function claimDataDirectory(directory: string): Promise<() => void> {
  const created = mkdirSync(directory, { recursive: true, mode: 0o700 });
  // It holds secrets, and is often inside an app's repository.
  if (created) writeFileSync(path.join(directory, '.gitignore'), '*\n');
  const release = await tryLock(lockFolder(directory));
  if (release) return release;
  const holder = lockHolder(lockFolder(directory));
  throw new Error(
    `Nexus Keys is already running on ${directory}${holder ? ` (pid ${holder})` : ''}. Stop it, or set another NEXUS_DATA_DIR.`,
  );
}

function writePrivately(file: string, text: string): void {
  writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}

function newState(): StackState {
  const secret = () => randomBytes(24).toString('hex');
  return {
    passwords: { supabase_admin: secret(), supabase_auth_admin: secret(), postgres: secret() },
    jwtSecret: secret(),
    publishableKey: `sb_publishable_${secret()}`,
    encryptionKey: randomBytes(32).toString('base64'),
  };
}

export function readState(directory: string): StackState {
  const file = stateFile(directory);
  if (!existsSync(file) && !existsSync(clusterFolder(directory))) return newState();
  try {
    return stateSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
  } catch (cause) {
    const remedy = 'Restore it, or set another NEXUS_DATA_DIR to start afresh.';
    throw new Error(`${file} holds this database's secrets and cannot be read. ${remedy}`, { cause });
  }
}

export function writeState(directory: string, state: StackState): void {
  writePrivately(stateFile(directory), `${JSON.stringify(state, null, 2)}\n`);
}

export function writeStackEnv(directory: string, settings: Record<string, string>): void {
  const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
  writePrivately(stackEnvFile(directory), lines.join(''));
}
