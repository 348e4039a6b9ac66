import pg from 'pg';
import { detailsOf, type SqlCommand } from '../../lib/api/tables/inspect';
import { type Fixed, ownerColumnsIn } from '../../lib/api/tables/owned-table';
import { compared, operand } from '../../lib/api/tables/sql';
import type { KeyRole } from '../../lib/platform/instance/config';
import { COMMANDS, type GuardedTable, openCommands, scopeFor } from './guarded-table';

/**
 * Postgres joins a table's permissive policies with OR, last name first, and stops planning them at the first that
 * is plainly true. The emoji sorts after letters, so the app's policies are neither run nor looked into for a key.
 */
export const PASS = '"🔑 Keys are judged by their own policies"';

const OWN_ROWS = `"Keys reach only their owner's rows"`;
const needsScope = (command: SqlCommand) => `"Keys need a scope to ${command}"`;

/** Those of `keyHolderPolicies`, quoted for SQL. */
export const POLICY_NAMES = [OWN_ROWS, ...COMMANDS.map(needsScope), PASS];

type Call = (expression: string) => string;

/** A subquery runs once for all rows, and lets the column's index be used. */
const once: Call = (expression) => `(select ${expression})`;
const forEachRow: Call = (expression) => `(${expression})`;

/** Two values of these are equal only if their texts are, unlike two of a `citext` or a `numeric`. */
const EXACT_TYPES = ['uuid', 'smallint', 'integer', 'bigint', 'text', 'character varying'];

function ownerTest(table: GuardedTable, call: Call): string {
  const { sql, baseType } = table.owner;
  if (table.ownerType === 'user') {
    const userId = baseType === 'uuid' ? 'eco_key.user_id()' : 'eco_key.user_id()::text';
    return `${sql} = ${call(userId)}`;
  }
  const idAsText = call('eco_key.tenant_id()');
  const id = baseType === 'text' ? idAsText : call(`eco_key.tenant_as(null::${baseType})`);
  const comparesExactly = EXACT_TYPES.includes(baseType) && !detailsOf(table, table.owner).comparesLoosely;
  return comparesExactly ? `${sql} = ${id}` : `${sql} = ${id} and ${sql}::text collate "C" = ${idAsText}`;
}

const modeTest = ({ test }: GuardedTable, call: Call) =>
  test ? `(${test.sql} is true) = ${call("eco_key.mode() = 'test'")}` : call("eco_key.mode() = 'live'");

const valueTest = ({ column, text }: Fixed) =>
  text === null
    ? `${column.sql} is null`
    : `${compared(column, '')} = ${operand(column, pg.escapeLiteral(text))}`;

function ownRowTests(table: GuardedTable, call: Call): string[] {
  const { sql, owner, parent, where } = table;
  if (!parent) return [ownerTest(table, call), modeTest(table, call), ...where.map(valueTest)];
  // The parent's own policies then see to the owner and the mode.
  const isItsParent = `"its parent".${parent.to.sql} = ${sql}.${owner.sql}`;
  return [
    `exists (select from ${parent.table.sql} "its parent" where ${isItsParent})`,
    ...where.map(valueTest),
  ];
}

function scopeTest(table: GuardedTable, command: SqlCommand, call: Call): string {
  const own = scopeFor(table, command);
  if (!own) return 'false';
  const accepted = command === 'select' ? [own, ...(table.alsoReadBy ?? [])] : [own];
  return call(accepted.map((scope) => `eco_key.has_scope('${scope}')`).join(' or '));
}

// With no WITH CHECK of its own, an update's new row must pass USING too, so it cannot move to another owner.
const clause = (command: SqlCommand, test: string) =>
  command === 'insert' ? `with check (${test})` : `using (${test})`;

/** Permissive policies, beside the app's own: a key is one more signed-in user. */
function asAuthenticated(table: GuardedTable): string[] {
  const rowTests = table.test ? [ownerTest(table, once), modeTest(table, once)] : [ownerTest(table, once)];
  return openCommands(table).map((command) => {
    const verb = command === 'select' ? 'read' : command;
    const tests = [...rowTests, scopeTest(table, command, once)];
    return (
      `create policy "A ${table.ownerType}'s keys can ${verb} its rows" on ${table.sql}\n` +
      `  for ${command} to authenticated\n` +
      `  ${clause(command, tests.join(' and '))};`
    );
  });
}

/** Restrictive policies, which no policy or grant of the app's can widen. */
export function keyHolderPolicies(table: GuardedTable): string[] {
  if (!table.hasRowSecurity) {
    throw new Error(
      `Row-level security is off on ${table.sql}, so a grant would give every key every row. ` +
        `First run: alter table ${table.sql} enable row level security;`,
    );
  }
  // Postgres takes any subquery for endless recursion, in a policy that another of the same table's reads through.
  const call = table.readsItself ? forEachRow : once;
  const restrict = (name: string, command: string, test: string) =>
    `create policy ${name} on ${table.sql}\n  as restrictive for ${command} to eco_key_holder\n  ${test};`;
  // It is as true as `true`, but goes with the owner's policy when one of that policy's columns is dropped.
  const always = ['true', ...ownerColumnsIn(table).map(({ sql }) => `${sql} is null`)].join(' or ');
  return [
    restrict(OWN_ROWS, 'all', `using (${ownRowTests(table, call).join(' and ')})`),
    ...COMMANDS.map((command) =>
      restrict(needsScope(command), command, clause(command, scopeTest(table, command, call))),
    ),
    `create policy ${PASS} on ${table.sql}\n  for all to eco_key_holder\n  using (${always});`,
  ];
}

/** What keys need besides privileges on the table, as GRANT writes it. */
export function usagesFor({ schema, schemaSql, methods, columnDetails }: GuardedTable): string[] {
  const sequences = methods.create ? new Set(columnDetails.flatMap((column) => column.sequences)) : [];
  return [
    ...(schema === 'public' ? [] : [`usage on schema ${schemaSql}`]),
    ...[...sequences].map((sequence) => `usage on sequence ${sequence}`),
  ];
}

export const grant = (what: string) => `grant ${what} to eco_key_holder;`;

/** The grants come last, to open nothing early. */
function asKeyHolder(table: GuardedTable): string[] {
  const grants = [`${openCommands(table).join(', ')} on ${table.sql}`, ...usagesFor(table)];
  return [...keyHolderPolicies(table), grants.map(grant).join('\n')];
}

export function writePolicies(table: GuardedTable, role: KeyRole): string {
  const statements = role === 'authenticated' ? asAuthenticated(table) : asKeyHolder(table);
  return statements.join('\n\n');
}
