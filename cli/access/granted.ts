import type pg from 'pg';
import type { KeyRole } from '../../lib/platform/instance/config';
import { DECLARED } from '../migrations/grants/declared';

export interface Policy {
  permissive: boolean;
  /** `all`, or one action. */
  action: string;
  using: string | null;
  check: string | null;
}

/** Something of the app's on which a role holds a privilege. */
export interface Granted {
  kind: 'table' | 'view' | 'function';
  name: string;
  privileges: string[];
  /** Those that apply to the role. Null where row-level security does not bind it. */
  policies: Policy[] | null;
  /** The text of a view or function that runs with its owner's rights. */
  source: string | null;
  /** What a view that runs with its caller's rights reads. */
  reads: string[] | null;
}

const NOT_THE_APPS =
  '^(pg_.*|information_schema|eco_private|eco_key|_?supabase_.*|_?realtime|_analytics|auth|storage|extensions|' +
  'graphql(_public)?|pgbouncer|pgsodium(_masks)?|vault|net|cron)$';

const GRANTED = `
  with schemas as (select oid from pg_namespace where nspname !~ $2 and has_schema_privilege($1, oid, 'usage'))
  select case when relkind in ('v', 'm') then 'view' else 'table' end as kind, c.oid::regclass::text as name,
    array(
      select privilege from unnest('{select,insert,update,delete,truncate}'::text[]) privilege
      where case when privilege in ('delete', 'truncate') then has_table_privilege($1, c.oid, privilege)
        else has_any_column_privilege($1, c.oid, privilege) end
    ) as privileges,
    case when relrowsecurity and not (select rolbypassrls or rolsuper from pg_roles where rolname = $1)
      and (relforcerowsecurity or not pg_has_role($1, relowner, 'usage'))
    then array(
      select json_build_object(
        'permissive', polpermissive,
        'action', case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
        'using', pg_get_expr(polqual, polrelid), 'check', pg_get_expr(coalesce(polwithcheck, polqual), polrelid)
      ) from pg_policy
      where polrelid = c.oid
        and exists (select from unnest(polroles) role where case role when 0 then true else pg_has_role($1, role, 'usage') end)
    ) end as policies,
    case when relkind = 'v' and not invoker then pg_get_viewdef(c.oid) end as source,
    case when invoker then array(
      select distinct refobjid::regclass::text from pg_rewrite r
      join pg_depend on classid = 'pg_rewrite'::regclass and objid = r.oid and refclassid = 'pg_class'::regclass
      where ev_class = c.oid and refobjid <> c.oid
    ) end as reads
  from pg_class c, lateral (
    select exists (select from pg_options_to_table(reloptions) where option_name = 'security_invoker' and option_value ~* '^(t|y|on|1)') as invoker
  ) options
  where relkind in ('r', 'p', 'f', 'v', 'm') and relnamespace in (select oid from schemas)
    and 'table ' || c.oid::regclass <> all ($3)
  union all
  select 'function', oid::regprocedure::text, '{execute}', null, coalesce(pg_get_function_sqlbody(oid), prosrc), null
  from pg_proc
  where prosecdef and pronamespace in (select oid from schemas) and has_function_privilege($1, oid, 'execute')
    and prorettype not in ('trigger'::regtype, 'event_trigger'::regtype)
  order by name`;

export async function readGranted(client: pg.Client, role: KeyRole): Promise<Granted[]> {
  if ((await client.query('select from pg_roles where rolname = $1', [role])).rowCount === 0) {
    throw new Error(`The role ${role} does not exist. Run "nexus-keys migrate".`);
  }
  // So that every name is printed with its schema.
  await client.query(`begin read only; set local search_path = ''`);
  const { rows } = await client.query<Granted>(GRANTED, [role, NOT_THE_APPS, Object.keys(DECLARED)]);
  await client.query('commit');
  return rows;
}
