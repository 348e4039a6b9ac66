import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../../lib/platform/text/decode';
import { PROJECT_ROOT } from '../paths';

export interface Migration {
  version: string;
  name: string;
  file: string;
}

const FOLDER = path.join(PROJECT_ROOT, 'supabase', 'migrations');

export const EXAMPLE_VERSIONS = ['20261220000500', '20261220001410', '20261224000110'];

export const readMigration = ({ file }: Migration) => decodeText(readFileSync(file));

/** The migration files, oldest first. */
export function listMigrations({ example = true, folder = FOLDER } = {}): Migration[] {
  return readdirSync(folder)
    .sort()
    .filter((name) => example || !name.endsWith('_example_leads.sql'))
    .flatMap((name) => {
      const version = /^(\d+)_.*\.sql$/.exec(name)?.[1];
      return version ? [{ version, name, file: path.join(folder, name) }] : [];
    });
}
