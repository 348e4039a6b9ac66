import { beyond, type Privilege, writePrivileges } from './privileges';
import { isPrinted, type TableState } from './table-state';

/** Push grants nothing on a whole table but `delete`. `nexus-keys policy` does, and its work is taken over. */
function othersGrants(state: TableState): Privilege[] {
  if (isPrinted(state)) return [];
  return state.held.filter(({ command, column }) => column === null && command !== 'delete');
}

function refuse(privileges: Privilege[], table: string, role: string, harm: string): void {
  if (privileges.length === 0) return;
  const what = `${writePrivileges(privileges)} on ${table}`;
  throw new Error(
    `Somebody granted ${what} to ${role}, which ${harm}. First run: revoke ${what} from ${role};`,
  );
}

/** Throws if somebody else's grant would outlast the policies that push is about to drop. */
export function refuseLingeringGrants(state: TableState): void {
  refuse(
    othersGrants(state),
    state.sql,
    'eco_key_holder',
    'may give keys every row once its policies are gone',
  );
}

/** Throws if somebody else's grant gives keys more than `privileges`. */
function refuseWiderGrants(state: TableState, privileges: Privilege[]): void {
  // The policies shut any other command, whoever granted it.
  const matters = ({ command }: Privilege) =>
    command === 'truncate' || privileges.some((one) => one.command === command);
  const harm = 'gives keys more than the file lists';
  refuse(beyond(state.everybody.filter(matters), privileges), state.sql, 'public', harm);
  refuse(othersGrants(state), state.sql, 'eco_key_holder', harm);
}

/** What must be granted and revoked to leave keys with just `privileges`, and what they lose by it. */
export function compareGrants(state: TableState, privileges: Privilege[], lackedUsages: string[]) {
  refuseWiderGrants(state, privileges);
  const { sql, held } = state;
  const gained = beyond(privileges, held);
  const lost = beyond(held, privileges);

  const details = lackedUsages.map((usage) => `grant ${usage}`);
  if (gained.length > 0) details.unshift(`grant ${writePrivileges(gained)}`);
  if (lost.length > 0) details.push(`revoke ${writePrivileges(lost)}`);

  const lostWhole = lost.filter(({ column }) => column === null);
  const lostColumns = lost.filter(({ column }) => column !== null);
  const narrows = lostWhole.map(({ command }) => {
    const keepsSome = privileges.some((one) => one.command === command);
    return keepsSome
      ? `they may ${command} only the listed columns of ${sql}`
      : `they lose ${command} on ${sql}`;
  });
  if (lostColumns.length > 0) narrows.push(`they lose ${writePrivileges(lostColumns)} on ${sql}`);
  return { details, narrows, takesColumns: lostColumns.length > 0 };
}
