import { Command, Option } from 'commander';
import { invalid } from '../../lib/base/errors';
import type { OwnerObject } from '../../lib/owners/read';
import { numeric } from '../keys/options';
import { JSON_OPTION, type OutputOptions, print, table } from '../output';
import { admin, withDatabase } from '../session';

type ListOptions = OutputOptions & {
  search?: string;
  type?: OwnerObject['type'];
  limit?: string;
  cursor?: string;
};
type UpdateOptions = OutputOptions & { label?: string; metadata?: string; enable?: true; disable?: true };

const HEADINGS = ['ID', 'TYPE', 'STATUS', 'TENANT ID', 'LABEL'];
const rowOf = ({ id, type, enabled, external_id, label }: OwnerObject) => [
  id,
  type,
  enabled ? 'enabled' : 'disabled',
  external_id ?? '-',
  label,
];
const printOwner = (options: OutputOptions, owner: OwnerObject) =>
  print(options, owner, table([HEADINGS, rowOf(owner)]));

function readMetadata(text: string | undefined) {
  try {
    return text === undefined ? undefined : (JSON.parse(text) as OwnerObject['metadata']);
  } catch {
    throw invalid('metadata', 'must be a JSON object');
  }
}

export const ownersCommand = new Command('owners').description(
  'list, change and delete owners, named by id, tenant:ID, user:ID or system',
);

ownersCommand
  .command('list')
  .description('list and search the owners')
  .option('--search <text>', "part of a label, or a whole id or tenant's id")
  .option('--type <type>', 'user, org, tenant or system')
  .option('--limit <count>', 'owners to show, at most 200')
  .option('--cursor <cursor>', 'where the previous page ended')
  .option(...JSON_OPTION)
  .action(
    withDatabase(async ({ search: q, type, limit, cursor, ...options }: ListOptions) => {
      const page = await admin.owners.list({ q, type, limit: numeric(limit), cursor });
      const more = page.next_cursor ? `\nFor the next page, add --cursor ${page.next_cursor}` : '';
      print(
        options,
        page,
        page.owners.length > 0 ? table([HEADINGS, ...page.owners.map(rowOf)]) + more : 'No owners.',
      );
    }),
  );

ownersCommand
  .command('get <owner>')
  .description('show an owner')
  .option(...JSON_OPTION)
  .action(
    withDatabase(async (owner: string, options: OutputOptions) =>
      printOwner(options, await admin.owners.get({ owner })),
    ),
  );

ownersCommand
  .command('update <owner>')
  .description('change an owner')
  .option('--label <text>', 'what to call it')
  .option('--metadata <json>', 'your own data')
  .addOption(new Option('--disable', 'refuse its keys, and let it make none').conflicts('enable'))
  .option('--enable', 'undo --disable')
  .option(...JSON_OPTION)
  .action(
    withDatabase(async (owner: string, options: UpdateOptions) => {
      const { label, metadata, enable, disable } = options;
      const patch = { label, metadata: readMetadata(metadata), enabled: disable ? false : enable };
      printOwner(options, await admin.owners.update({ owner, ...patch }));
    }),
  );

ownersCommand
  .command('delete <owner>')
  .description('delete a tenant or organization, and revoke its keys for good')
  .option(...JSON_OPTION)
  .action(
    withDatabase(async (owner: string, options: OutputOptions) => {
      const body = await admin.owners.delete({ owner });
      print(options, body, `Deleted ${body.id}. Keys revoked: ${body.revoked_keys}.`);
    }),
  );
