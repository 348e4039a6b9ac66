import type pg from 'pg';

/** A column that holds tenants' ids. Names are quoted for SQL. */
export interface TenantColumn {
  table: string;
  column: string;
  type: string;
  secured: boolean;
  indexed: boolean;
  /** What `authenticated` may do to the table. */
  privileges: string[];
  /** The policies that let in whoever is `authenticated`, as every key is. */
  openPolicies: string[];
  /** The scope catalogue. Undefined where Nexus Keys is not migrated yet. */
  catalogue: string[] | undefined;
}

// By the name as it is spelt, and failing that as SQL would fold it.
const FIND_TABLE = `
  select c.oid, relkind in ('r', 'p') as "isTable" from pg_class c join pg_namespace n on n.oid = relnamespace,
    unnest(array[nspname || '.' || relname, format('%I.%I', nspname, relname)]) full_name
  where relkind in ('r', 'p', 'v', 'm', 'f') and full_name in ($1, 'public.' || $1, lower($1), 'public.' || lower($1))
  order by full_name in ($1, 'public.' || $1) desc limit 1`;

// A domain's base type, with no length: a cast to varchar(8) would cut a longer id down to another tenant's.
const DESCRIBE_COLUMNS = `
  select attname as name, format('%s.%I', relnamespace::regnamespace, relname) as table, quote_ident(attname) as column,
    (
      with recursive types (type, base) as (
        select oid, typbasetype from pg_type where oid = atttypid
        union all select oid, typbasetype from pg_type join types on oid = base
      ) select format_type(type, -1) from types where base = 0
    ) as type,
    relrowsecurity as secured,
    exists (select from pg_index where indrelid = c.oid and indkey[0] = attnum and indpred is null) as indexed,
    array(
      select privilege from unnest('{select,insert,update,delete}'::text[]) privilege
      where case privilege when 'delete' then has_table_privilege('authenticated', c.oid, privilege)
        else has_any_column_privilege('authenticated', c.oid, privilege) end
    ) as privileges,
    array(
      select quote_ident(polname) from pg_policy
      where polrelid = c.oid and polpermissive and polroles && array[0, 'authenticated'::regrole]::oid[]
        and pg_get_expr(coalesce(polqual, polwithcheck), polrelid) ~ '^true$|''authenticated'''
    ) as "openPolicies"
  from pg_class c join pg_attribute on attrelid = c.oid and attnum > 0 and not attisdropped
  where c.oid = $1 order by attnum`;

async function readCatalogue(client: pg.Client): Promise<string[] | undefined> {
  const migrated = await client.query(`select from pg_namespace where nspname = 'eco_key'`);
  if (migrated.rowCount === 0) return undefined;
  return (await client.query<{ name: string }>('select name from public.eco_scopes')).rows.map(
    ({ name }) => name,
  );
}

export async function inspectColumn(client: pg.Client, table: string, column: string): Promise<TenantColumn> {
  // So that a type outside pg_catalog is printed with its schema.
  await client.query(`begin read only; set local search_path = ''`);
  const [found] = (await client.query<{ oid: number; isTable: boolean }>(FIND_TABLE, [table])).rows;
  if (!found) throw new Error(`There is no table ${JSON.stringify(table)}.`);
  if (!found.isTable)
    throw new Error(`${JSON.stringify(table)} is not a table. Name the one that holds its rows.`);

  const { rows } = await client.query<TenantColumn & { name: string }>(DESCRIBE_COLUMNS, [found.oid]);
  const described =
    rows.find((row) => column === row.name || column === row.column) ??
    rows.find(({ name }) => name === column.toLowerCase());
  if (!described) {
    const choices = rows.map((row) => row.column).join(', ');
    throw new Error(`${JSON.stringify(table)} has no column ${JSON.stringify(column)}. It has: ${choices}.`);
  }
  if (/\[\]$|^jsonb?$|^boolean$/.test(described.type)) {
    throw new Error(
      `${described.column} is ${described.type}, and a tenant's id is one text, number or UUID.`,
    );
  }
  return { ...described, catalogue: await readCatalogue(client) };
}
