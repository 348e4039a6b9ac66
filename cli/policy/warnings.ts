import type { KeyRole } from '../../lib/platform/instance/config';
import { type Declaration, openActions } from '../../lib/api/tables/owned-table';

function asAuthenticated(declared: Declaration) {
  const { sql, secured, openPolicies, privileges } = declared.table;
  const ungranted = openActions(declared).filter((action) => !privileges.includes(action));
  return [
    !secured &&
      `Row-level security is off, so every key reaches every row. Add: alter table ${sql} enable row level security;`,
    ...openPolicies.map((name) => `The policy ${name} may let in every key, whatever its owner and scopes.`),
    ungranted.length > 0 &&
      `Keys lack privileges. Add: grant ${ungranted.join(', ')} on ${sql} to authenticated;`,
  ];
}

const asKeyHolder = ({ table, scopes }: Declaration) =>
  table.hazards
    .filter((hazard) => scopes.insert || hazard.includes('restrictive'))
    .map((hazard) => `${hazard} on ${table.sql} also applies to keys, for which there is no auth.uid().`);

/** What would keep the policies from doing what they seem to. */
export function warningsFor(declared: Declaration, role: KeyRole): string[] {
  const { table, owner } = declared;
  return [
    ...(role === 'authenticated' ? asAuthenticated : asKeyHolder)(declared),
    !owner.indexed && `No index starts with ${owner.sql}. Add: create index on ${table.sql} (${owner.sql});`,
  ].filter((warning) => typeof warning === 'string');
}
