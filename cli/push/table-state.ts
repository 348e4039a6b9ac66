import pg from 'pg';
import { POLICY_NAMES, keyHolderPolicies } from '../policy/write';
import type { Privilege } from './privileges';
import type { KeyTable } from './table-access';

// What push made is recorded in comments on its policies. They follow a table through a rename or a dump, go with it
// when it is dropped, and can be written by a migration.
const MARK = 'Made by nexus-keys push.';

/** For each command, the columns that it was granted on. eco_key.weakness reads this line. */
function columnsLine(privileges: Privilege[]): string {
  const columns: Record<string, string[]> = {};
  for (const { command, column } of privileges) {
    if (column !== null) columns[command] = [...(columns[command] ?? []), column];
  }
  // So that the order of the file is no change.
  for (const names of Object.values(columns)) names.sort();
  return `Columns: ${JSON.stringify(columns)}`;
}

/** The comment for a table's policies, with what was granted on the table, and outside it for its sake. */
export const markFor = (privileges: Privilege[], usages: string[]) =>
  [`${MARK}\n${columnsLine(privileges)}`, ...usages].join('\nAlso granted: ');

export const usagesIn = (mark: string | null) => mark?.split('\nAlso granted: ').slice(1) ?? [];

const ON_VIEW = 'select on view ';

/** How a mark records a view, which has no policies to bear one. */
export const viewGrant = (view: string) => ON_VIEW + view;

export const viewsIn = (usages: string[]) =>
  usages.filter((usage) => usage.startsWith(ON_VIEW)).map((usage) => usage.slice(ON_VIEW.length));

export interface TableState {
  oid: number;
  sql: string;
  isView: boolean;
  /** Those that the policy printer names, whoever made them. */
  policies: { name: string; mark: string | null; rule: string }[];
  /** What eco_key_holder has been granted, and what everybody has. */
  held: Privilege[];
  everybody: Privilege[];
}

/** Its policies are those that `nexus-keys policy` prints, and no push has taken them over. */
export const isPrinted = ({ policies }: TableState) =>
  policies.length > 0 && !policies.some(({ mark }) => mark);

const grantedTo = (role: string) => `array(
  select json_build_object('command', lower(privilege_type), 'column', name) from (
    select relacl as acl, null as name, 0 as attnum
    union all select attacl, quote_ident(attname), attnum from pg_attribute where attrelid = c.oid and not attisdropped
  ) lists, aclexplode(acl) where grantee = ${role} order by attnum
)`;

const TABLES = `
  select c.oid, c.oid::regclass::text as sql, relkind = 'v' as "isView",
    ${grantedTo("to_regrole('eco_key_holder')")} as held, ${grantedTo('0')} as everybody,
    array(
      select json_build_object(
        'name', quote_ident(polname),
        'mark', (select text from obj_description(p.oid, 'pg_policy') text where starts_with(text, $3)),
        'rule', row(polcmd, polpermissive, polroles, pg_get_expr(polqual, c.oid), pg_get_expr(polwithcheck, c.oid))::text
      ) from pg_policy p where polrelid = c.oid and quote_ident(polname) = any ($2) order by polname
    ) as policies
  from pg_class c
  where c.oid in (select to_regclass(name) from unnest($1::text[]) name) or $4 and c.oid in (
    select polrelid from pg_policy where starts_with(obj_description(oid, 'pg_policy'), $3)
  ) order by 2`;

/** These tables, and with `pushed` all that an earlier push opened. */
export const readTableStates = async (client: pg.Client, names: string[], pushed: boolean) =>
  (await client.query<TableState>(TABLES, [names, POLICY_NAMES, MARK, pushed])).rows;

const USAGES = `
  select 'usage on schema ' || n.oid::regnamespace as usage,
    exists (
      select from pg_class c where relnamespace = n.oid and relkind <> 'S' and c.oid <> all ($1::oid[])
        and cardinality(${grantedTo('grantee_id')}) > 0
      union all select from pg_proc, aclexplode(proacl) a where pronamespace = n.oid and a.grantee = grantee_id
    ) as shared
  from to_regrole('eco_key_holder') grantee_id, pg_namespace n, aclexplode(nspacl)
  where grantee = grantee_id and privilege_type = 'USAGE'
  union all
  select 'usage on sequence ' || s.oid::regclass, false from pg_class s, aclexplode(relacl)
  where relkind = 'S' and grantee = to_regrole('eco_key_holder') and privilege_type = 'USAGE'`;

/** The schemas and sequences that keys may use. One is `shared` if somebody's grant outside `tables` needs it. */
export const readUsages = async (client: pg.Client, tables: TableState[]) =>
  (await client.query<{ usage: string; shared: boolean }>(USAGES, [tables.map(({ oid }) => oid)])).rows;

/**
 * The rules that a table's policies should have, in Postgres's own spelling. They are made on a passing copy,
 * because making them on the table would stop its traffic.
 */
export async function rulesFor(client: pg.Client, checked: KeyTable) {
  // Under the same name, since a policy that has a subquery is spelt with its table's.
  const copy = `pg_temp.${pg.escapeIdentifier(checked.name)}`;
  const policies = keyHolderPolicies({ ...checked, sql: copy });
  await client.query(`savepoint copy; create table ${copy} (like ${checked.sql}); ${policies.join('\n')}`);
  const [made] = await readTableStates(client, [copy], false);
  await client.query('rollback to copy; release copy');
  return made?.policies ?? [];
}

export const writeMarks = (table: string, mark: string) =>
  POLICY_NAMES.map((name) => `comment on policy ${name} on ${table} is ${pg.escapeLiteral(mark)};`);

export interface PushedTable {
  name: string;
  owner_columns: string[];
}

/** Notes what the file has opened, in a place that the app's own migrations leave alone. */
export async function recordPushed(client: pg.Client, tables: PushedTable[]): Promise<void> {
  await client.query('delete from eco_private.pushed_tables');
  await client.query(
    'insert into eco_private.pushed_tables select * from json_populate_recordset(null::eco_private.pushed_tables, $1)',
    [JSON.stringify(tables)],
  );
}
