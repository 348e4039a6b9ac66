import { Option } from 'commander';
import type { ImportFlags } from '../keys/import';
import { databaseCommand } from '../session';

export const importCommand = databaseCommand('import')
  .description('bring in keys that another system issued, all or none')
  .argument('<file>', 'CSV, JSON or JSON Lines')
  .option('--dry-run', 'list every problem, and change nothing')
  .addOption(new Option('--date-order <order>', 'how to read a date like 03/04/2030').choices(['dmy', 'mdy']))
  .option('--encoding <name>', "the file's encoding, if it is not UTF-8, UTF-16 or Windows-1252")
  .option(
    '--map <theirs=ours>',
    'read a column as one of ours; repeat it, or separate pairs with commas',
    (pairs: string, earlier?: string) => (earlier ? `${earlier},${pairs}` : pairs),
  )
  .option('--ignore-columns <a,b>', 'columns to pass over')
  .option('--json', 'print the counts as JSON')
  .action(async (file: string, flags: ImportFlags) =>
    (await import('../keys/import')).importFile(file, flags),
  );
