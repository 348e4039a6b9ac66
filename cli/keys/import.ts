import { withClient } from '../../lib/platform/db/client';
import { defaultInstance } from '../../lib/entries/default-instance';
import { parseColumnMap } from '../../lib/manage/import/column-map';
import type { DateOrder } from '../../lib/manage/import/dates';
import { type ImportFile, openImportFile } from '../../lib/manage/import/file';
import { importKeys, type ImportOptions } from '../../lib/manage/import/import-keys';
import type { HashLikeKeys } from '../../lib/manage/import/staging';
import type { Plan } from '../../lib/manage/import/store';
import { assertSecretsMatch } from '../../lib/manage/keys/reseal';
import { DecodeError } from '../../lib/platform/text/decode';
import { type OutputOptions, print, progressBar } from '../output';
import { commaSeparated } from './options';
import { askIfRealKeys } from './prompts';

export interface ImportFlags extends OutputOptions {
  dryRun?: boolean;
  dateOrder?: DateOrder;
  encoding?: string;
  ignoreColumns?: string;
  map?: string;
}

/** About 5,000 rows, which take long enough to wonder about. */
const LONG_FILE_BYTES = 500_000;

function summarize({ imported, skipped, revoked, renamed }: Plan, dryRun = false): string {
  const lines = [
    `${dryRun ? 'No problems. Keys that would be imported' : 'Keys imported'}: ${imported}.`,
    renamed > 0 && `Given a suffix because their name is taken: ${renamed}.`,
    skipped > 0 && `Rows skipped because their key is already known: ${skipped}.`,
    revoked > 0 && `Of those, newly revoked as the file says: ${revoked}.`,
  ];
  return lines.filter(Boolean).join('\n');
}

function warnOfHashes({ count, firstRow }: HashLikeKeys): void {
  const values =
    count === 1
      ? `the key in row ${firstRow} looks like a hash`
      : `${count} keys, from row ${firstRow} on, look like hashes`;
  console.error(
    `warning: ${values}. A hash belongs under key_hash (--map key=key_hash). Under key it becomes the credential itself, and the real key is refused.`,
  );
}

type Attempt = Omit<ImportOptions, 'onProblem' | 'onProgress'>;

function attempt(file: ImportFile, options: Attempt) {
  const bar =
    file.size > LONG_FILE_BYTES ? progressBar(options.dryRun ? 'Checking' : 'Importing') : undefined;
  return withClient(defaultInstance.config.DATABASE_URL, (client) =>
    importKeys(defaultInstance, client, file, {
      ...options,
      onProgress: (share) => bar?.advance(share),
      onProblem({ row, column, message }) {
        bar?.finish();
        console.error(`row ${row}${column && `, column ${column}`}: ${message}`);
      },
      onHashLikeKeys(found) {
        bar?.finish();
        return options.onHashLikeKeys(found);
      },
    }),
  ).finally(() => bar?.finish());
}

async function run(path: string, flags: ImportFlags): Promise<void> {
  const options = {
    ...flags,
    columnMap: parseColumnMap(commaSeparated(flags.map) ?? []),
    ignoreColumns: commaSeparated(flags.ignoreColumns),
  };
  const file = await openImportFile(path, flags.encoding);
  if (file.encodingGuessed)
    console.error(
      `warning: ${path} is not UTF-8, so it is read as Windows-1252. If that is wrong, use --encoding.`,
    );
  await assertSecretsMatch(defaultInstance);

  const asks = process.stdin.isTTY && process.stderr.isTTY && !flags.json && !flags.dryRun;
  let result = await attempt(file, {
    ...options,
    onHashLikeKeys(found) {
      warnOfHashes(found);
      return !asks;
    },
  });
  // Asked between two transactions, so that no lock waits on a person.
  if (result === 'stopped' && (await askIfRealKeys()))
    result = await attempt(file, { ...options, onHashLikeKeys: () => true });
  if (result === 'stopped') throw new Error('Nothing was imported. Run it again with --map key=key_hash.');
  if ('problems' in result) throw new Error(`Nothing was imported. Problems in ${path}: ${result.problems}.`);
  print(flags, { ...result, dry_run: flags.dryRun ?? false }, summarize(result, flags.dryRun));
}

export function importFile(path: string, flags: ImportFlags): Promise<void> {
  return run(path, flags).catch((cause: unknown) => {
    throw cause instanceof DecodeError ? new Error(`${path} ${cause.message}.`, { cause }) : cause;
  });
}
