import type { KeyRole } from '../../lib/platform/instance/config';
import { type Action, ACTIONS, type Declaration, openActions } from '../../lib/api/tables/owned-table';

/**
 * Postgres joins a table's permissive policies with OR, last name first, and stops planning them at the first that
 * is plainly true. The emoji sorts after letters, so the app's policies are neither run nor looked into for a key.
 */
export const PASS = '"🔑 Keys are judged by their own policies"';

const OWN_ROWS = `"Keys reach only their owner's rows"`;
const needsScope = (action: Action) => `"Keys need a scope to ${action}"`;

/** Those of `keyHolderPolicies`, quoted for SQL. */
export const POLICY_NAMES = [OWN_ROWS, ...ACTIONS.map(needsScope), PASS];

type Call = (expression: string) => string;

/** A subquery runs once for all rows, and lets the column's index be used. */
const once: Call = (expression) => `(select ${expression})`;

function ownerTest({ kind, owner: { sql, type, exact } }: Declaration, call: Call): string {
  if (kind === 'user') return `${sql} = ${call(`eco_key.user_id()${type === 'uuid' ? '' : '::text'}`)}`;
  const id = call('eco_key.tenant_id()');
  const equal = `${sql} = ${type === 'text' ? id : call(`eco_key.tenant_as(null::${type})`)}`;
  return exact ? equal : `${equal} and ${sql}::text collate "C" = ${id}`;
}

const modeTest = ({ test }: Declaration, call: Call) =>
  test ? `(${test.sql} is true) = ${call("eco_key.mode() = 'test'")}` : call("eco_key.mode() = 'live'");

function scopeTest({ scopes, viewScopes = [] }: Declaration, action: Action, call: Call): string {
  const own = scopes[action];
  if (!own) return 'false';
  const accepted = action === 'select' ? [own, ...viewScopes] : [own];
  return call(accepted.map((scope) => `eco_key.has_scope('${scope}')`).join(' or '));
}

// With no WITH CHECK of its own, an update's new row must pass USING too, so it cannot move to another owner.
const clause = (action: Action, test: string) => `${action === 'insert' ? 'with check' : 'using'} (${test})`;

/** Permissive policies, beside the app's own: a key is one more signed-in user. */
function asAuthenticated(declared: Declaration): string[] {
  const { table, kind, test } = declared;
  const rows = [ownerTest(declared, once), ...(test ? [modeTest(declared, once)] : [])].join(' and ');
  return openActions(declared).map(
    (action) =>
      `create policy "A ${kind}'s keys can ${action === 'select' ? 'read' : action} its rows" on ${table.sql}\n` +
      `  for ${action} to authenticated\n` +
      `  ${clause(action, `${rows} and ${scopeTest(declared, action, once)}`)};`,
  );
}

/** Restrictive policies, which no policy or grant of the app's can widen. */
export function keyHolderPolicies(declared: Declaration): string[] {
  const { table } = declared;
  if (!table.secured) {
    throw new Error(
      `Row-level security is off on ${table.sql}, so a grant would give every key every row. ` +
        `First run: alter table ${table.sql} enable row level security;`,
    );
  }
  // Postgres takes any subquery for endless recursion, in a policy that another of the same table's reads through.
  const call: Call = table.readsItself ? (expression) => `(${expression})` : once;
  const restrict = (name: string, action: string, test: string) =>
    `create policy ${name} on ${table.sql}\n  as restrictive for ${action} to eco_key_holder\n  ${test};`;
  // It is as true as `true`, but goes with the owner's policy when one of that policy's columns is dropped.
  const marks = [declared.owner, declared.test].filter((column) => column !== undefined);
  const always = ['true', ...marks.map(({ sql }) => `${sql} is null`)].join(' or ');
  return [
    restrict(OWN_ROWS, 'all', `using (${ownerTest(declared, call)} and ${modeTest(declared, call)})`),
    ...ACTIONS.map((action) =>
      restrict(needsScope(action), action, clause(action, scopeTest(declared, action, call))),
    ),
    `create policy ${PASS} on ${table.sql}\n  for all to eco_key_holder\n  using (${always});`,
  ];
}

/** What keys need besides privileges on the table, as GRANT writes it. */
export function usagesFor({ table, scopes }: Declaration): string[] {
  const sequences = scopes.insert ? new Set(table.columns.flatMap((column) => column.sequences)) : [];
  return [
    ...(table.schema === 'public' ? [] : [`usage on schema ${table.schema}`]),
    ...[...sequences].map((sequence) => `usage on sequence ${sequence}`),
  ];
}

export const grant = (what: string) => `grant ${what} to eco_key_holder;`;

/** The grants come last, to open nothing early. */
function asKeyHolder(declared: Declaration): string[] {
  const grants = [`${openActions(declared).join(', ')} on ${declared.table.sql}`, ...usagesFor(declared)];
  return [...keyHolderPolicies(declared), grants.map(grant).join('\n')];
}

export const writePolicies = (declared: Declaration, role: KeyRole) =>
  (role === 'authenticated' ? asAuthenticated : asKeyHolder)(declared).join('\n\n');
