import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { markedEncoding } from '../../lib/platform/text/decode';
import { readText } from './app';

type Shell = Record<string, string | undefined>;

const LOCAL = '.env.local';
const FILES = ['', '.development', '.production', '.test'].flatMap((mode) => [
  `.env${mode}.local`,
  `.env${mode}`,
]);

/** Where Next would find a value for a setting, in any mode. Loose on purpose: when in doubt, it is set. */
export function placeOf(root: string, name: string, shell: Shell = {}): string | undefined {
  const assigned = new RegExp(`^\\s*(export\\s+)?${name}\\s*[=:][^\\S\\n]*(?!""|''|#)\\S`, 'm');
  const file = FILES.find((each) => assigned.test(readText(root, each) ?? ''));
  return file ?? (shell[name]?.trim() ? 'the environment' : undefined);
}

export interface SettingsPlan {
  add: Record<string, string>;
  todo: string[];
}

/** What `.env.local` lacks. `shell` is the environment from before any file was loaded into it. */
export function planSettings(root: string, shell: Shell, hasKeys: boolean): SettingsPlan {
  const file = path.join(root, LOCAL);
  if (existsSync(file) && markedEncoding(readFileSync(file))?.startsWith('utf-16'))
    throw new Error(`${LOCAL} is UTF-16, which Next cannot read. Save it as UTF-8.`);
  const plan: SettingsPlan = { add: {}, todo: [] };
  const key = 'API_KEY_ENCRYPTION_KEY';
  const wanted = {
    // Keys that exist depend on the encryption key that they were made with.
    ...(!hasKeys && { [key]: randomBytes(32).toString('base64') }),
    CRON_SECRET: randomBytes(32).toString('hex'),
    // The package's own exports know nothing of the config, and would otherwise let a personal key be its user.
    API_KEY_ROLE: 'eco_key_holder',
  };
  for (const [name, value] of Object.entries(wanted)) if (!placeOf(root, name, shell)) plan.add[name] = value;

  if (hasKeys && !placeOf(root, key, shell))
    plan.todo.push(`This database has keys already. Put their ${key} in ${LOCAL}.`);
  for (const name of [key, 'API_KEY_ROLE']) {
    const place = placeOf(root, name, shell);
    if (place && place !== LOCAL && place !== '.env')
      plan.todo.push(`${name} is set only in ${place}. Use that same value wherever this database is used.`);
  }
  return plan;
}

/** Only appends, with the file's own line ends. */
export function addSettings(root: string, settings: Record<string, string>): void {
  const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}`);
  if (lines.length === 0) return;
  const file = path.join(root, LOCAL);
  const before = existsSync(file) ? readFileSync(file, 'latin1') : '';
  const gap = before === '' ? [] : /[\r\n]$/.test(before) ? [''] : ['', ''];
  const lineEnd = /\r\n?|\n/.exec(before)?.[0] ?? '\n';
  appendFileSync(file, [...gap, '# Nexus Keys', ...lines, ''].join(lineEnd), { mode: 0o600 });
}

/** Git answers 1 for a file that it tracks or would, and 128 outside a repository. */
export const gitWouldTrackSettings = (root: string) =>
  spawnSync('git', ['check-ignore', '--quiet', LOCAL], { cwd: root }).status === 1;
