import { constants, copyFileSync, mkdirSync } from 'node:fs';
import path from 'node:path';
import { listMigrations, type Migration } from './files';

const versionAt = (time: number) => new Date(time).toISOString().replace(/\D/g, '').slice(0, 14);

/** A second later, or one more for a version that is not a time. */
function versionAfter(version: string): string {
  const time = Date.parse(version.replace(/^(\d{4})(..)(..)(..)(..)(..)$/, '$1-$2-$3T$4:$5:$6Z'));
  const isTime = !Number.isNaN(time) && versionAt(time) === version;
  return isTime ? versionAt(time + 1000) : String(BigInt(version) + 1n);
}

/**
 * Copies the migrations that a project's folder lacks, and returns their new names. They are dated after
 * the project's newest, because `supabase db push` refuses a file that is older than one it has applied.
 */
export function copyMigrations(migrations: Migration[], folder: string): string[] {
  mkdirSync(folder, { recursive: true });
  const present = listMigrations({ folder });
  // A copy keeps the whole of its original name, by which later runs know it.
  const suffix = ({ name }: Migration) => `_nexus_keys_${name}`;
  const missing = migrations.filter(
    (migration) => !present.some(({ name }) => name === migration.name || name.endsWith(suffix(migration))),
  );

  // The last copy is dated now, so that the project's next migration follows it.
  let version = present
    .map((migration) => migration.version)
    .reduce((a, b) => (BigInt(a) > BigInt(b) ? a : b), versionAt(Date.now() - missing.length * 1000));
  return missing.map((migration) => {
    version = versionAfter(version);
    const name = version + suffix(migration);
    copyFileSync(migration.file, path.join(folder, name), constants.COPYFILE_EXCL);
    return name;
  });
}
