import type pg from 'pg';
import { FIND_TABLES } from './relation';

export interface Column {
  name: string;
  /** Quoted for SQL. */
  sql: string;
  /** A domain's base type, with no length: a cast to varchar(8) would cut a longer id down to another tenant's. */
  type: string;
  /** Whether two of its values are equal only if their texts are, unlike a `citext` or a `numeric`. */
  exact: boolean;
  indexed: boolean;
  /** The sequences that its default draws on. */
  sequences: string[];
}

/** A table or view of the app's, as the catalogue has it. Names are quoted for SQL. */
export interface Table {
  oid: number;
  sql: string;
  schema: string;
  kind: 'table' | 'view' | 'materialized view' | 'foreign table';
  secured: boolean;
  columns: Column[];
  /** What `authenticated` may do to it. */
  privileges: string[];
  /** The policies that let in whoever is `authenticated`. */
  openPolicies: string[];
  /** The app's restrictive policies, triggers and defaults that run as a key, and may count on a signed-in user. */
  hazards: string[];
  /** Whether one of its policies for every role reads the table itself, perhaps by way of another's. */
  readsItself: boolean;
}

const DESCRIBE_COLUMNS = `
  select attname as name, quote_ident(attname) as sql, type,
    type in ('uuid', 'smallint', 'integer', 'bigint', 'text', 'character varying')
      and not exists (select from pg_collation where oid = attcollation and not collisdeterministic) as exact,
    exists (select from pg_index where indrelid = attrelid and indkey[0] = attnum and indpred is null) as indexed,
    array(
      select s.oid::regclass::text from pg_attrdef d
      join pg_depend on classid = 'pg_attrdef'::regclass and objid = d.oid and refclassid = 'pg_class'::regclass
      join pg_class s on s.oid = refobjid and relkind = 'S'
      where adrelid = attrelid and adnum = attnum
    ) as sequences
  from pg_attribute, lateral (
    with recursive types (id, base) as (
      select oid, typbasetype from pg_type where oid = atttypid
      union all select oid, typbasetype from pg_type join types on oid = base
    ) select format_type(id, -1) as type from types where base = 0
  ) base
  where attrelid = $1 and attnum > 0 and not attisdropped order by attnum`;

const DESCRIBE_TABLE = `
  select c.oid, c.oid::regclass::text as sql, relnamespace::regnamespace::text as schema, relrowsecurity as secured,
    case relkind when 'v' then 'view' when 'm' then 'materialized view' when 'f' then 'foreign table' else 'table' end as kind,
    array(
      select privilege from unnest('{select,insert,update,delete}'::text[]) privilege
      where case privilege when 'delete' then has_table_privilege('authenticated', c.oid, privilege)
        else has_any_column_privilege('authenticated', c.oid, privilege) end
    ) as privileges,
    array(
      select quote_ident(polname) from pg_policy
      where polrelid = c.oid and polpermissive and polroles && array[0, 'authenticated'::regrole]::oid[]
        and pg_get_expr(coalesce(polqual, polwithcheck), polrelid) ~ '^true$|''authenticated'''
    ) as "openPolicies",
    array(
      select format('The restrictive policy %I', polname) from pg_policy
      where polrelid = c.oid and not polpermissive and 0 = any (polroles)
      union all
      select format('The trigger %I', tgname) from pg_trigger where tgrelid = c.oid and not tgisinternal and tgenabled <> 'D'
      union all
      select format('The default of %I', attname) from pg_attrdef join pg_attribute on attrelid = adrelid and attnum = adnum
      where adrelid = c.oid and pg_get_expr(adbin, adrelid) ~ '\\mauth\\.'
    ) as hazards,
    c.oid in (
      with recursive reads (reader, read) as (
        select polrelid, found[1]::oid
        from pg_policy, regexp_matches(concat(polqual, polwithcheck), ':relid (\\d+)', 'g') found where 0 = any (polroles)
      ), reached (id) as (
        select read from reads where reader = c.oid union select read from reads join reached on reader = id
      ) select id from reached
    ) as "readsItself"
  from pg_class c where c.oid = $1`;

/** The search path must be empty, so that every name outside pg_catalog is printed with its schema. */
export async function describeRelation(client: pg.Client, oid: number): Promise<Table> {
  const [table] = (await client.query<Table>(DESCRIBE_TABLE, [oid])).rows as [Table];
  return { ...table, columns: (await client.query<Column>(DESCRIBE_COLUMNS, [oid])).rows };
}

export async function inspectRelation(client: pg.Client, name: string): Promise<Table> {
  const [found] = (await client.query<{ oid: number }>(FIND_TABLES, [[name]])).rows;
  if (!found) throw new Error(`There is no table ${JSON.stringify(name)}.`);
  return describeRelation(client, found.oid);
}

export async function inspectTable(client: pg.Client, name: string): Promise<Table> {
  const table = await inspectRelation(client, name);
  if (table.kind === 'table') return table;
  throw new Error(`${JSON.stringify(name)} is not a table. Name the one that holds its rows.`);
}

/** The scope catalogue. Undefined where the functions that policies call are not migrated yet. */
export async function readCatalogue(client: pg.Client): Promise<string[] | undefined> {
  const migrated = await client.query(
    `select from pg_proc where pronamespace = to_regnamespace('eco_key') and proname = 'tenant_as'`,
  );
  if (migrated.rowCount === 0) return undefined;
  const { rows } = await client.query<{ name: string }>('select name from public.eco_scopes');
  return rows.map(({ name }) => name);
}
