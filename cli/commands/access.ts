import { Command } from 'commander';
import { type KeyRole, readSettings } from '../../lib/platform/instance/config';
import { readReach } from '../access/reach';
import { loadEnvironment } from '../environment';
import { JSON_OPTION, type OutputOptions, print, table } from '../output';
import { roleOption } from '../policy/role-option';

const HEADINGS = ['KIND', 'NAME', 'A KEY MAY', 'OWNER', 'SCOPES', 'MODE'];
const said = (checked: boolean) => (checked ? 'checked' : 'NOT CHECKED');

export const accessCommand = new Command('access')
  .description("list the app's tables, views and security definer functions that a key can reach")
  .addOption(roleOption())
  .option(JSON_OPTION[0], 'print the findings as JSON')
  .action(async (options: OutputOptions & { role?: KeyRole }) => {
    loadEnvironment();
    const { DATABASE_URL, API_KEY_ROLE } = readSettings(['DATABASE_URL', 'API_KEY_ROLE']);
    const role = options.role ?? API_KEY_ROLE;
    const objects = await readReach(DATABASE_URL, role);
    const rows = objects.map(({ kind, name, privileges, owner_checked, scopes_checked, mode_checked }) => [
      ...[kind, name, privileges.join(', ')],
      ...[owner_checked, scopes_checked, mode_checked].map(said),
    ]);
    const found = rows.length > 0 ? `:\n${table([HEADINGS, ...rows])}` : " nothing of the app's.";
    print(options, { role, objects }, `As ${role}, a key reaches${found}`);
  });
