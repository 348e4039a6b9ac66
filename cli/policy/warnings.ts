import { detailsOf, type InspectedRelation, type Trigger } from '../../lib/api/tables/inspect';
import type { OwnedTable } from '../../lib/api/tables/owned-table';
import type { KeyRole } from '../../lib/platform/instance/config';
import { type GuardedTable, openCommands } from './guarded-table';

function asAuthenticated(table: GuardedTable): string[] {
  const { sql, hasRowSecurity, policies, usersPrivileges } = table;
  const warnings = [];
  if (!hasRowSecurity) {
    warnings.push(
      `Row-level security is off, so every key reaches every row. Add: alter table ${sql} enable row level security;`,
    );
  }
  for (const { name, permissive, forUsers, using, check } of policies) {
    if (permissive && forUsers && /^true$|'authenticated'/.test(using ?? check ?? ''))
      warnings.push(`The policy ${name} may let in every key, whatever its owner and scopes.`);
  }
  const ungranted = openCommands(table).filter((command) => !usersPrivileges.includes(command));
  if (ungranted.length > 0)
    warnings.push(`Keys lack privileges. Add: grant ${ungranted.join(', ')} on ${sql} to authenticated;`);
  return warnings;
}

const CALLS_AUTH = /\bauth"?\s*\.\s*"?\w+"?\s*\(/i;

/** Why a trigger will fail for the role of keys, if it will. */
function failureOf(table: GuardedTable, { source, isDefiner, closedTables }: Trigger): string | undefined {
  const [closed] = closedTables;
  if (!isDefiner && CALLS_AUTH.test(source)) return 'it calls a function in auth, which keys may not';
  if (!isDefiner && closed) return `it uses ${closed}, which is closed to keys`;
  const authored = [...source.matchAll(/\bnew\."?(\w+)"?\s*:?=\s*\(?\s*(?:select\s+)?auth\.uid\(\)/gi)];
  const needed = table.columns.find(
    ({ name, nullable }) => !nullable && authored.some((found) => found[1] === name),
  );
  return needed && `it sets ${needed.sql} to auth.uid(), which is null for a key`;
}

function asKeyHolder(table: GuardedTable): string[] {
  const { sql, policies, triggers, columns, methods, authors } = table;
  const alsoApplies = (what: string) =>
    `${what} on ${sql} also applies to keys, for which there is no auth.uid().`;
  const warnings = policies
    .filter(({ permissive, forEveryRole }) => !permissive && forEveryRole)
    .map(({ name }) => alsoApplies(`The restrictive policy ${name}`));

  for (const trigger of triggers) {
    const isFired = openCommands(table).some((command) => trigger.commands.includes(command));
    const failure = isFired && failureOf(table, trigger);
    if (failure) warnings.push(`The trigger ${trigger.name} on ${sql} will fail for keys: ${failure}.`);
  }
  for (const column of methods.create ? columns : []) {
    if (!authors.includes(column) && CALLS_AUTH.test(detailsOf(table, column).default ?? ''))
      warnings.push(alsoApplies(`The default of ${column.sql}`));
  }
  return warnings;
}

/** Every page looks for its owner's rows, or for its parent's. */
export function indexWarnings(table: InspectedRelation & OwnedTable): string[] {
  const { sql, kind, owner, columns, primaryKey } = table;
  if (kind !== 'table' || !owner || detailsOf(table, owner).startsAnIndex) return [];
  // With the primary key after it, a page of one parent's rows needs no sort.
  const rest = table.parent
    ? columns.filter(({ name }) => primaryKey.includes(name) && name !== owner.name)
    : [];
  const indexed = [owner, ...rest].map((column) => column.sql).join(', ');
  return [`No index starts with ${owner.sql}. Add: create index on ${sql} (${indexed});`];
}

/** What would keep the policies from doing what they seem to. */
export const warningsFor = (table: GuardedTable, role: KeyRole) => [
  ...(role === 'authenticated' ? asAuthenticated(table) : asKeyHolder(table)),
  ...indexWarnings(table),
];
