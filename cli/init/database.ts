import { withClient } from '../../lib/platform/db/client';

export interface FoundColumn {
  name: string;
  type: string;
  primary: boolean;
  generated: boolean;
  default: string | null;
  /** The tables that its foreign keys lead to, directly or by way of another's. */
  references: string[];
  /** Whether the app's grants and policies let a signed-in user read it, and set it. */
  usersRead: boolean;
  usersWrite: boolean;
}

export interface FoundTable {
  schema: string;
  name: string;
  /** Quoted for SQL. */
  sql: string;
  secured: boolean;
  columns: FoundColumn[];
}

const usersMay = (privileges: string, commands: string) => `
  coalesce(has_column_privilege(to_regrole('authenticated')::oid, c.oid, attnum, '${privileges}'), false)
    and (not relrowsecurity or exists (
      select from pg_policy where polrelid = c.oid and polpermissive and polcmd in (${commands})
        and polroles && array[0, to_regrole('authenticated')]::oid[]
    ))`;

const TABLES = `
  select nspname as schema, relname as name, c.oid::regclass::text as sql, relrowsecurity as secured, array(
    select json_build_object(
      'name', attname,
      'type', format_type(atttypid, -1),
      'primary', exists (select from pg_constraint where conrelid = c.oid and contype = 'p' and attnum = any (conkey)),
      'generated', attgenerated <> '' or attidentity <> '',
      'default', (select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = c.oid and adnum = attnum),
      'references', array(
        with recursive reached (id, number) as (
          select c.oid, attnum
          union select confrelid, confkey[array_position(conkey, number)] from pg_constraint
          join reached on conrelid = id and contype = 'f' and number = any (conkey)
        ) select id::regclass::text from reached where (id, number) <> (c.oid, attnum)
      ),
      'usersRead', ${usersMay('select', "'*', 'r'")},
      'usersWrite', ${usersMay('insert, update', "'*', 'a', 'w'")}
    ) from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
  ) as columns
  from pg_class c join pg_namespace n on n.oid = relnamespace
  where relkind in ('r', 'p') and not relispartition and has_schema_privilege(n.oid, 'usage')
    and nspname !~ '^(pg_|_|eco_|supabase_)|^(information_schema|auth|storage|realtime|vault|extensions)$'
    and relname !~ '^(eco_|_)'
    and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')
  order by nspname, relname`;

/** The app's tables, and whether ours are there and hold keys. It only reads. */
export const readDatabase = (url: string) =>
  withClient(url, async (client) => {
    await client.query(`begin read only; set local search_path = ''`);
    const { rows: tables } = await client.query<FoundTable>(TABLES);
    const any = async (query: string) => Boolean((await client.query(query)).rowCount);
    const migrated = await any(`select where to_regclass('public.eco_api_keys') is not null`);
    return { tables, migrated, hasKeys: migrated && (await any('select from public.eco_api_keys limit 1')) };
  });
