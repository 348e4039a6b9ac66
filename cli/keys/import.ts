import { getConfig } from '../../lib/config';
import { withClient } from '../../lib/db/client';
import type { DateOrder } from '../../lib/import/dates';
import { openImportFile } from '../../lib/import/file';
import { importKeys } from '../../lib/import/import-keys';
import type { Plan } from '../../lib/import/store';
import { assertSecretsMatch } from '../../lib/keys/reseal';
import { DecodeError } from '../../lib/text/decode';
import { type OutputOptions, print, progressBar } from '../output';
import { commaSeparated } from './options';

export interface ImportFlags extends OutputOptions {
  dryRun?: boolean;
  dateOrder?: DateOrder;
  encoding?: string;
  ignoreColumns?: string;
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

async function run(path: string, flags: ImportFlags): Promise<void> {
  const file = await openImportFile(path, flags.encoding);
  if (file.encodingGuessed)
    console.error(
      `warning: ${path} is not UTF-8, so it is read as Windows-1252. If that is wrong, use --encoding.`,
    );
  await assertSecretsMatch();

  const bar = file.size > LONG_FILE_BYTES ? progressBar(flags.dryRun ? 'Checking' : 'Importing') : undefined;
  const result = await withClient(getConfig().DATABASE_URL, (client) =>
    importKeys(client, file, {
      ...flags,
      ignoreColumns: commaSeparated(flags.ignoreColumns),
      onProgress: (share) => bar?.advance(share),
      onProblem({ row, column, message }) {
        bar?.finish();
        console.error(`row ${row}${column && `, column ${column}`}: ${message}`);
      },
    }),
  ).finally(() => bar?.finish());
  if ('problems' in result) throw new Error(`Nothing was imported. Problems in ${path}: ${result.problems}.`);
  print(flags, { ...result, dry_run: flags.dryRun ?? false }, summarize(result, flags.dryRun));
}

export function importFile(path: string, flags: ImportFlags): Promise<void> {
  return run(path, flags).catch((cause: unknown) => {
    throw cause instanceof DecodeError ? new Error(`${path} ${cause.message}.`, { cause }) : cause;
  });
}
