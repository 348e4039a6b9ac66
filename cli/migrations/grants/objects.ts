import type pg from 'pg';
import { DECLARED, EXAMPLE_TABLE, GRANTEES, type PrivilegesByRole } from './declared';
import type { Difference } from './difference';

interface DatabaseObject {
  /** As it is declared. */
  name: keyof typeof DECLARED;
  /** As GRANT names it. */
  target: string;
  unsecured: boolean;
  held: { role: string; privilege: string }[];
}

const OUR_OBJECTS = `
  with objects as (
    select 'schema' as kind, nspname::text as name, quote_ident(nspname) as target, oid as schema,
      coalesce(nspacl, acldefault('n', nspowner)) as acl, null::oid as relation, false as unsecured
    from pg_namespace
    union all
    select case relkind when 'S' then 'sequence' else 'table' end, relnamespace::regnamespace || '.' || relname,
      format('%s.%I', relnamespace::regnamespace, relname), relnamespace, relacl, oid,
      relkind in ('r', 'p') and not relrowsecurity
    from pg_class where relkind in ('r', 'p', 'v', 'm', 'S')
    union all
    select case prokind when 'p' then 'procedure' else 'function' end, pronamespace::regnamespace || '.' || proname,
      format('%s.%I(%s)', pronamespace::regnamespace, proname, oidvectortypes(proargtypes)), pronamespace,
      coalesce(proacl, acldefault('f', proowner)), null, false
    from pg_proc where pronamespace <> 'pg_catalog'::regnamespace
  ), declared as (
    select * from objects where kind || ' ' || name = any ($1)
  )
  select kind || ' ' || name as name, kind || ' ' || target as target, unsecured, array(
    select json_build_object(
      'role', case grantee when 0 then 'public' else grantee::regrole::text end,
      'privilege', lower(privilege_type) || columns || case when is_grantable then ' with grant option' else '' end
    ) from (
      select acl, '' as columns
      union all
      select attacl, format(' (%s)', attname) from pg_attribute where attrelid = relation and not attisdropped
    ) lists, aclexplode(lists.acl)
  ) as held
  from objects
  where kind || ' ' || name = any ($1)
    or schema in (select schema from declared where kind = 'schema')
    -- A table's own sequences and partitions, wherever they are.
    or relation in (
      select objid from pg_depend join declared on refobjid = declared.relation
      where classid = 'pg_class'::regclass and refclassid = 'pg_class'::regclass and deptype in ('a', 'i')
    )
  order by 2`;

/** `update (a, b)` as `update (a)` and `update (b)`. */
function byColumn(privilege: string): string[] {
  const [action = '', ...columns] = privilege.match(/\w+/g) ?? [];
  return columns.length === 0 ? [action] : columns.map((column) => `${action} (${column})`);
}

function compare({ name, target, unsecured, held }: DatabaseObject): Difference[] {
  const grants: PrivilegesByRole = DECLARED[name] ?? {};
  // Revoking on a table also revokes on its columns, so an object's grants are only ever rewritten whole.
  const repair = [
    `revoke all on ${target} from ${GRANTEES.join(', ')} cascade`,
    ...Object.entries(grants).map(([role, wanted]) => `grant ${wanted.join(', ')} on ${target} to ${role}`),
  ].join('; ');

  const differences: Difference[] = [];
  for (const role of GRANTEES) {
    const wanted = (grants[role] ?? []).flatMap(byColumn);
    const has = held.filter((grant) => grant.role === role).map(({ privilege }) => privilege);
    const missing = wanted.filter((one) => !has.includes(one) && !has.includes(`${one} with grant option`));
    const surplus = has.filter((one) => !wanted.includes(one));
    if (missing.length > 0) {
      const problem = `${role} lacks ${missing.join(', ')} on ${name}`;
      differences.push({ problem, breaksApp: name !== EXAMPLE_TABLE, repair });
    }
    if (surplus.length > 0) {
      const problem = `${role} should not have ${surplus.join(', ')} on ${name}`;
      differences.push({ problem, breaksApp: false, repair });
    }
  }
  if (unsecured) {
    const problem = `row-level security is off on ${name}`;
    differences.push({ problem, breaksApp: false, repair: `alter ${target} enable row level security` });
  }
  return differences;
}

export async function readOurObjects(client: pg.Client): Promise<DatabaseObject[]> {
  return (await client.query<DatabaseObject>(OUR_OBJECTS, [Object.keys(DECLARED)])).rows;
}

/** Where the grants and row-level security of our schemas, tables, sequences and functions are not as declared. */
export async function objectDifferences(client: pg.Client): Promise<Difference[]> {
  const objects = await readOurObjects(client);
  const absent = Object.keys(DECLARED)
    .filter((name) => name !== EXAMPLE_TABLE && !objects.some((object) => object.name === name))
    .map((name) => ({ problem: `${name} does not exist`, breaksApp: true }));
  return [...absent, ...objects.flatMap(compare)];
}
