import type pg from 'pg';
import type { Difference } from './difference';

// From Postgres 16, a membership need not allow SET ROLE, and each grantor's is revoked apart.
const DIFFERENCES = `
  with server as (select current_setting('server_version_num')::int >= 160000 as modern),
    ours as (
      select name, pg_roles.*, name = 'eco_app' as is_app
      from unnest('{eco_app,eco_key_holder}'::text[]) name left join pg_roles on rolname = name
      -- Until its migration has run, the role for keys is not missed.
      where name = 'eco_app'
        or exists (select from pg_proc where pronamespace = to_regnamespace('eco_key') and proname = 'user_id')
    )
  select format('the role %s does not exist', name) as problem, true as "breaksApp", 'create role ' || name as repair
  from ours where oid is null
  union all
  select name || ' has ' || attribute, attribute = 'noinherit', format('alter role %s %s', name, opposite)
  from ours, lateral (values
    (rolsuper, 'superuser', 'nosuperuser'), (rolbypassrls, 'bypassrls', 'nobypassrls'),
    (rolcanlogin, 'login', 'nologin'), (rolcreaterole, 'createrole', 'nocreaterole'),
    (is_app and not rolinherit, 'noinherit', 'inherit')
  ) attributes (held, attribute, opposite) where held
  union all
  select distinct format('%s should not be a member of %s', member::regrole, roleid::regrole), false,
    format('revoke %s from %s', roleid::regrole, member::regrole)
      || case when modern then format(' granted by %s cascade', grantor::regrole) else '' end
  from ours, server, pg_auth_members
  where (member = ours.oid and not (is_app and roleid::regrole::text = 'authenticated'))
    or (roleid = ours.oid and member::regrole::text in ('anon', 'authenticated', 'service_role'))
    or (roleid = ours.oid and is_app and member::regrole::text = 'authenticator')
  union all
  select 'eco_app does not inherit from authenticated', true,
    'grant authenticated to eco_app' || case when modern then ' with inherit true' else '' end
  from ours, server where is_app and not pg_has_role(ours.oid, 'authenticated', 'usage')
  union all
  -- The Data API logs in as authenticator. Whoever inherited from eco_key_holder would be held to its policies.
  select format('%I is not a member of %s', login.rolname, name), login.rolname = current_user,
    format('grant %s to %I', name, login.rolname)
      || case when not modern then '' when is_app then ' with set true' else ' with set true, inherit false' end
  from ours, server, pg_roles login
  where (login.rolname = current_user or login.rolname = 'authenticator' and not is_app)
    and not pg_has_role(login.oid, ours.oid, case when modern then 'set' else 'member' end)
  union all
  select rolname || ' lacks usage on schema public', true, 'grant usage on schema public to ' || rolname
  from pg_roles
  where (rolname = 'authenticated' or oid in (select oid from ours)) and not has_schema_privilege(oid, 'public', 'usage')`;

/** What is wrong with our roles and their memberships. These belong to the server, so dumps lose them. */
export async function roleDifferences(client: pg.Client): Promise<Difference[]> {
  return (await client.query<Difference>(DIFFERENCES)).rows;
}
