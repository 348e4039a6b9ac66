import { Option } from 'commander';
import type { CreateOptions, ListOptions, RotateOptions } from '../keys/actions';
import { limitOption } from '../limits';
import { JSON_OPTION, type OutputOptions } from '../output';
import { databaseCommand } from '../session';

const actions = () => import('../keys/actions');

export const keysCommand = databaseCommand('keys').description('create, list, rotate and revoke keys');

function ownerCommand(name: string) {
  return keysCommand
    .command(name)
    .addOption(new Option('--user <email>', 'a user').conflicts(['org', 'tenant', 'system']))
    .addOption(new Option('--org <name-or-id>', 'an organization').conflicts(['tenant', 'system']))
    .addOption(new Option('--tenant <id>', "a tenant, by your app's id for it").conflicts('system'))
    .option('--system', 'the system')
    .addOption(
      new Option('--owner <owner>', 'an owner id, tenant:ID, user:ID or system').conflicts([
        'user',
        'org',
        'tenant',
        'system',
      ]),
    );
}

ownerCommand('create')
  .description('create a key; in a terminal, asks for what is missing')
  .option('--name <name>', "the key's name")
  .option('--scopes <a,b>', 'its scopes')
  .option('--expires-in-days <days>', '1 to 365')
  .option('--expires-at <date>', 'an ISO 8601 date or time')
  .option('--allowed-ips <a,b>', 'addresses or CIDR ranges that may use it')
  .option('--rate-limit <count>', 'requests a minute')
  .addOption(limitOption('a further limit of its own'))
  .option('--test', 'make a test key')
  .option('--acting-user <email>', 'the user whom it acts as, by email or id')
  .option(...JSON_OPTION)
  .action(async (options: CreateOptions) => (await actions()).create(options));

ownerCommand('list')
  .description("list an owner's keys, or everyone's")
  .option('--status <status>', 'active, disabled, revoked or expired')
  .option('--search <text>', 'part of a name, or an id')
  .option('--limit <count>', 'keys to show, at most 200')
  .option('--cursor <cursor>', 'where the previous page ended')
  .option(...JSON_OPTION)
  .action(async (options: ListOptions) => (await actions()).list(options));

keysCommand
  .command('rotate <key-id>')
  .description('replace a key')
  .option('--grace-seconds <seconds>', 'how long the old key keeps working')
  .option('--acting-user <email>', "the user whom the new key acts as (default: the old key's)")
  .option(...JSON_OPTION)
  .action(async (id: string, options: RotateOptions) => (await actions()).rotate(id, options));

keysCommand
  .command('revoke <key-id>')
  .description('revoke a key for good')
  .option(...JSON_OPTION)
  .action(async (id: string, options: OutputOptions) => (await actions()).revoke(id, options));
