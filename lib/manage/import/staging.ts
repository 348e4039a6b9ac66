import type { ClientBase } from 'pg';
import { SYSTEM_ID } from '../../platform/base/ids';
import { TENANT_PREFIX } from '../../platform/base/owner-names';
import { type Problem, shown } from './columns';
import { foldedColumn } from './fragments';
import type { ImportRow } from './rows';

// The file is checked against itself and the database in temporary tables, so memory does not grow with it.

/** Each costs a slow check on every request that shares the prefix. */
const MAX_KEYS_PER_PREFIX = 16;

export async function createStaging(client: ClientBase): Promise<void> {
  await client.query(`
    create temp table import_rows (
      "row" integer primary key, name text, owner text, key_hash text, foreign_hash text, key_prefix text, redacted_key text,
      scopes text[], expires_at timestamptz, created_at timestamptz, test_mode boolean, revoked boolean, hash_like boolean
    ) on commit drop;
    create temp table import_problems (
      "row" integer, "column" text, message text, value text, place serial
    ) on commit drop`);
}

export async function stage(client: ClientBase, rows: ImportRow[], problems: Problem[]): Promise<void> {
  await client.query(
    `with staged as (insert into import_rows select * from json_populate_recordset(null::import_rows, $1))
    insert into import_problems ("row", "column", message)
    select "row", "column", message from json_populate_recordset(null::import_problems, $2)`,
    [JSON.stringify(rows), JSON.stringify(problems)],
  );
}

/** The app's own id, in an `owner` column that names a tenant. */
const TENANT_ID = `substr(owner, ${TENANT_PREFIX.length + 1})`;
const USER_ID = '^(user:)?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$';

/** Finds each owner. A new tenant, or a user who has never opened the dashboard, has as yet no `eco_id`. */
const RESOLVE_OWNERS = `
  analyze import_rows;
  create temp table import_owners on commit drop as
  with given as (select distinct owner, starts_with(owner, '${TENANT_PREFIX}') as tenant from import_rows where owner is not null),
  named as (select owner from given where not tenant),
  matches as (
    select owner, '${SYSTEM_ID}' as eco_id, null::uuid as user_id, null as external_id, null as label, 1 as rank
    from named where lower(owner) = 'system'
    union all
    select owner, i.eco_id, null, ${TENANT_ID}, null, 1 from given
    left join public.eco_identities i on i.external_id = ${TENANT_ID} and i.deleted_at is null where tenant
    union all
    select owner, i.eco_id, i.user_id, i.external_id, null, 1 from named
    join public.eco_identities i on i.eco_id = owner and i.deleted_at is null
    union all
    select owner, i.eco_id, u.id, null, coalesce(nullif(u.email, ''), u.id::text), 1 from named
    join auth.users u on u.id = case when owner ~* '${USER_ID}' then right(owner, 36)::uuid end and u.deleted_at is null
    left join public.eco_identities i on i.user_id = u.id
    union all
    select owner, i.eco_id, u.id, null, u.email, 2 from (select owner from named where owner like '%@%') emails
    cross join lateral eco_private.accounts_by_email(owner) u
    left join public.eco_identities i on i.user_id = u.id
    union all
    -- Anyone can name an organization after an email address or an id, and must not get that person's keys by it.
    select owner, i.eco_id, null, null, null, 2 from named
    join public.eco_identities i on i.type = 'org' and i.deleted_at is null
      and ${foldedColumn('i.label')} = ${foldedColumn('owner')}
    where owner !~ '^\\S+@\\S+$' and owner !~ '^eco_[a-z]{3}_' and not (owner ~* '^user:' and owner ~* '${USER_ID}')
  )
  select distinct on (owner) owner, eco_id, user_id, external_id, label, count(*) over tied as matches,
    (array_agg(coalesce(user_id::text, eco_id)) over tied)[1:10] as ids
  from matches window tied as (partition by owner, rank) order by owner, rank;
  create index on import_owners (owner);
  create index on import_owners (user_id) where eco_id is null;
  analyze import_owners`;

const FIND_PROBLEMS = `
  insert into import_problems ("row", "column", message, value)
  select "row", 'owner', case when o.owner is null then 'is no user''s email or id, and no organization''s name or id'
    else 'fits ' || o.matches || ' owners. Use an id: ' || array_to_string(o.ids, ' or ') end, r.owner
  from import_rows r left join import_owners o using (owner) where r.owner is not null and o.matches is distinct from 1;

  insert into import_problems ("row", "column", message)
  select "row", 'key_hash', 'is the same key as row ' || first_row || ', with different details' from (
    select "row", details, first_value("row") over same_key as first_row, first_value(details) over same_key as first_details
    from import_rows, cast(row(
      name, case when starts_with(owner, '${TENANT_PREFIX}') then owner else lower(owner) end, scopes, expires_at, test_mode, revoked
    ) as text) details
    where key_hash is not null window same_key as (partition by key_hash order by "row")
  ) repeated where details <> first_details;

  insert into import_problems ("row", "column", message)
  select "row", 'owner', 'differs from the owner of this key, which is already here as ' || k.id
  from import_rows r join import_owners o using (owner) join public.eco_api_keys k using (key_hash)
  where k.eco_id is distinct from o.eco_id;

  insert into import_problems ("row", "column", message)
  select "row", 'key_prefix', 'is shared by more than ${MAX_KEYS_PER_PREFIX} keys whose hash is not a SHA-256. Export a longer prefix'
  from import_rows where key_prefix in (
    select prefix from (
      select key_prefix as prefix, foreign_hash from import_rows union select prefix, bcrypt_hash from eco_private.bcrypt_keys
    ) known group by 1 having count(*) > ${MAX_KEYS_PER_PREFIX}
  )`;

export interface HashLikeKeys {
  count: number;
  firstRow: number;
}

export async function findHashLikeKeys(client: ClientBase): Promise<HashLikeKeys | undefined> {
  const { rows } = await client.query<HashLikeKeys>(
    'select count(*)::int, min("row") as "firstRow" from import_rows where hash_like having count(*) > 0',
  );
  return rows[0];
}

/** Tells `report` of every problem, in the file's order, and returns how many there were. */
export async function checkStaged(client: ClientBase, report: (problem: Problem) => void): Promise<number> {
  await client.query(
    `${RESOLVE_OWNERS}; ${FIND_PROBLEMS}; declare problems cursor for select * from import_problems order by "row", place`,
  );
  for (let count = 0; ;) {
    const { rows } = await client.query<Problem & { value: string | null }>('fetch 1000 from problems');
    if (rows.length === 0) return count;
    for (const { row, column, message, value } of rows)
      report({ row, column, message: value ? `${shown(value)} ${message}` : message });
    count += rows.length;
  }
}
