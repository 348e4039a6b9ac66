/** Privileges in a fixed order. Null stands for the defaults of that kind of object. */
const privileges = (acl: string, kind: string, owner: string) =>
  `'privileges: ' || array(select unnest(coalesce(${acl}, acldefault('${kind}', ${owner})))::text order by 1)::text`;

/** Postgres's own objects come before this oid. */
const FIRST_USER_OID = 16384;

const OBJECTS = `
  with relations as (
    select *, oid::regclass::text as name from pg_class
    -- The log's daily partitions are made at run time.
    where oid >= ${FIRST_USER_OID} and relname !~ '^request_logs_\\d{8}' and relnamespace <> 'pg_toast'::regnamespace
  )
  select 'schema ' || nspname, array[${privileges('nspacl', 'n', 'nspowner')}] from pg_namespace
  union all
  select 'role ' || rolname, array[(to_jsonb(r) - 'oid')::text] || array(
    select 'member of ' || roleid::regrole || ' ' || (to_jsonb(m) - '{oid, roleid, member, grantor}'::text[])::text
    from pg_auth_members m where member = r.oid order by 1
  ) from pg_roles r
  union all
  select concat_ws(' ', 'default privileges', defaclrole::regrole, defaclnamespace::regnamespace, defaclobjtype),
    defaclacl::text[] from pg_default_acl
  union all
  select 'extension ' || extname, array[extnamespace::regnamespace::text] from pg_extension
  union all
  select (pg_identify_object('pg_class'::regclass, c.oid, 0)).type || ' ' || name, array(
    select concat_ws(' ', attname, format_type(atttypid, atttypmod),
      'collate ' || nullif(nullif(attcollation, 0)::regcollation::text, '"default"'), case when attnotnull then 'not null' end,
      case attgenerated when '' then 'default ' else 'generated as ' end || pg_get_expr(adbin, adrelid),
      'identity ' || nullif(attidentity, '')::text, 'options ' || attoptions::text,
      'storage ' || nullif(attstorage, (select typstorage from pg_type where oid = atttypid))::text,
      case when attacl <> '{}' then ${privileges('attacl', 'c', 'relowner')} end)
    from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
  ) || array[
    pg_get_viewdef(c.oid), 'partition by ' || pg_get_partkeydef(c.oid), 'partition ' || pg_get_expr(relpartbound, c.oid),
    (select (to_jsonb(s) - 'seqrelid')::text from pg_sequence s where seqrelid = c.oid),
    'with ' || reloptions::text, case relpersistence when 'u' then 'unlogged' end,
    case when relrowsecurity then 'row-level security' end, case when relforcerowsecurity then 'forced on its owner' end,
    ${privileges('relacl', 'r', 'relowner')}
  ] from relations c where relkind not in ('i', 'I')
  union all
  select 'index ' || name, array[pg_get_indexdef(oid)] from relations where relkind in ('i', 'I')
  union all
  select format('constraint %s on %s', conname, name), array[pg_get_constraintdef(c.oid)]
  from pg_constraint c join relations r on r.oid = conrelid
  union all
  select format('trigger %s on %s', tgname, name), array[pg_get_triggerdef(t.oid), 'fires: ' || tgenabled::text]
  from pg_trigger t join relations r on r.oid = tgrelid where not tgisinternal
  union all
  select format('policy "%s" on %s.%s', policyname, schemaname, tablename),
    array[format('%s for %s to %s', permissive, cmd, roles), 'using ' || qual, 'with check ' || with_check] from pg_policies
  union all
  select 'function ' || oid::regprocedure, array[pg_get_functiondef(oid), ${privileges('proacl', 'f', 'proowner')}]
  from pg_proc where oid >= ${FIRST_USER_OID}
  union all
  select 'type ' || oid::regtype, array[format_type(nullif(typbasetype, 0), typtypmod), typdefault]
    || array(select enumlabel::text from pg_enum where enumtypid = t.oid order by enumsortorder)
    || array(select pg_get_constraintdef(oid) from pg_constraint where contypid = t.oid order by 1)
  from pg_type t where oid >= ${FIRST_USER_OID} and typtype in ('d', 'e')`;

/** Each object in a database, by its kind and name, with its definition as lines of text. */
export async function readCatalogue(client): Promise<Map<string, string>> {
  const { rows } = await client.query(
    `select name, array_to_string(lines, e'\\n') as definition from (${OBJECTS}) objects (name, lines)`,
  );
  return new Map(rows.map(({ name, definition }) => [name, definition]));
}
