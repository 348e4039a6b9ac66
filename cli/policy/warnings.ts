import { detailsOf } from '../../lib/api/tables/inspect';
import type { KeyRole } from '../../lib/platform/instance/config';
import { type GuardedTable, openCommands } from './guarded-table';

function asAuthenticated(table: GuardedTable): string[] {
  const { sql, hasRowSecurity, openPolicies, usersPrivileges } = table;
  const warnings = [];
  if (!hasRowSecurity) {
    warnings.push(
      `Row-level security is off, so every key reaches every row. Add: alter table ${sql} enable row level security;`,
    );
  }
  for (const name of openPolicies)
    warnings.push(`The policy ${name} may let in every key, whatever its owner and scopes.`);
  const ungranted = openCommands(table).filter((command) => !usersPrivileges.includes(command));
  if (ungranted.length > 0)
    warnings.push(`Keys lack privileges. Add: grant ${ungranted.join(', ')} on ${sql} to authenticated;`);
  return warnings;
}

const asKeyHolder = ({ sql, hazards, methods }: GuardedTable) =>
  hazards
    .filter((hazard) => methods.create || hazard.includes('restrictive'))
    .map((hazard) => `${hazard} on ${sql} also applies to keys, for which there is no auth.uid().`);

/** What would keep the policies from doing what they seem to. */
export function warningsFor(table: GuardedTable, role: KeyRole): string[] {
  const { sql, owner } = table;
  const warnings = role === 'authenticated' ? asAuthenticated(table) : asKeyHolder(table);
  if (!detailsOf(table, owner).startsAnIndex)
    warnings.push(`No index starts with ${owner.sql}. Add: create index on ${sql} (${owner.sql});`);
  return warnings;
}
