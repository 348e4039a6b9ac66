import type { ClientBase } from 'pg';
import { newId } from '../../platform/base/ids';
import { makeSeal, type Sealed } from '../../verdict/credentials/seal';
import type { Instance } from '../../platform/instance/instance';
import { foldedColumn, IS_CURRENT, KEY_STATUS } from './fragments';

const BATCH = 2000;

export interface Plan {
  /** New keys. */
  imported: number;
  /** Rows for keys that are already here, were deleted here, or appear earlier in the file. */
  skipped: number;
  /** Keys already here that the file now marks as revoked. */
  revoked: number;
  /** New keys whose name was taken, and so got a suffix. */
  renamed: number;
}

/** Works out what the staged rows would change. */
export async function planImport(client: ClientBase): Promise<Plan> {
  await client.query(`
    create temp table import_new on commit drop as
    with fresh as (
      select distinct on (key_hash) "row", o.eco_id, coalesce(o.eco_id, o.user_id::text, owner) as holder,
        ${foldedColumn('name')} as folded_name,
        not revoked and (expires_at is null or expires_at > now()) as is_current
      from import_rows r join import_owners o using (owner)
      where not exists (select from public.eco_api_keys k where k.key_hash = r.key_hash)
        and not exists (select from eco_private.deleted_keys d where d.key_hash = r.key_hash)
      order by key_hash, "row"
    )
    select "row", is_current and (
      row_number() over (partition by holder, folded_name, is_current order by "row") > 1 or exists (
        select from public.eco_api_keys k
        where k.eco_id = fresh.eco_id and k.folded_name = fresh.folded_name and ${IS_CURRENT}
      )
    ) as renamed from fresh;
    alter table import_new add primary key ("row");
    analyze import_new;

    create temp table import_revoked on commit drop as
    select id, ${KEY_STATUS} as status from public.eco_api_keys k where k.status <> 'revoked' and id in (
      select id from import_rows join public.eco_api_keys using (key_hash) where revoked
      -- A key whose foreign hash has been upgraded is found by the stand-in that it used to have.
      union select key_id from import_rows join eco_private.deleted_keys using (key_hash) where revoked
    )`);
  const { rows } = await client.query<Plan>(`
    select count(*)::int as imported, count(*) filter (where renamed)::int as renamed,
      ((select count(*) from import_rows) - count(*))::int as skipped, (select count(*)::int from import_revoked) as revoked
    from import_new`);
  return rows[0] as Plan;
}

async function identifyNewTenants(client: ClientBase): Promise<void> {
  for (;;) {
    const { rows } = await client.query<{ owner: string }>(
      `select owner from import_owners where eco_id is null and user_id is null limit ${BATCH}`,
    );
    if (rows.length === 0) return;
    await client.query(
      `update import_owners o set eco_id = eco_private.identify_tenant(o.external_id, fresh.id)
      from unnest($1::text[], $2::text[]) fresh (name, id) where o.owner = fresh.name`,
      [rows.map(({ owner }) => owner), rows.map(() => newId('tnt'))],
    );
  }
}

async function identifyNewUsers(client: ClientBase): Promise<void> {
  for (;;) {
    const { rows } = await client.query<{ user_id: string }>(
      `select user_id from import_owners where eco_id is null limit ${BATCH}`,
    );
    if (rows.length === 0) return;
    // Not identify_user, which passes over banned users: their keys must be here when the ban ends.
    await client.query(
      `with identified as (
        insert into public.eco_identities as i (eco_id, user_id, label)
        select distinct on (user_id) fresh.eco_id, user_id, o.label
        from json_to_recordset($1) fresh (eco_id text, user_id uuid) join import_owners o using (user_id) where o.eco_id is null
        on conflict (user_id) do update set label = i.label returning eco_id, user_id
      )
      update import_owners o set eco_id = i.eco_id from identified i where o.user_id = i.user_id and o.eco_id is null`,
      [JSON.stringify(rows.map(({ user_id }) => ({ user_id, eco_id: newId('usr') })))],
    );
  }
}

const INSERT_KEYS = `
  with source as (
    select r.*, fresh.id, fresh.seal, fresh."ownerId", fresh.renamed
    from json_to_recordset($1) fresh ("row" integer, id text, seal text, "ownerId" text, renamed boolean),
      lateral (select * from import_rows where "row" = fresh."row" limit 1) r
  ), stored as (
    insert into public.eco_api_keys (
      id, eco_id, key_hash, seal, redacted_key, name, scopes, test_mode, status, revoked_at, created_by, created_at,
      expires_at, expiry_stage
    )
    select id, "ownerId", key_hash, seal, coalesce(redacted_key, 'imported…'),
      case when renamed then left(name, 89) || ' (' || right(id, 8) || ')' else name end, scopes, test_mode,
      case when revoked then 'revoked' else 'active' end, case when revoked then now() end, $2, coalesce(created_at, now()),
      expires_at, case when expires_at <= now() then 'passed' else 'ahead' end
    from source returning *
  ), awaiting_first_use as (
    insert into eco_private.bcrypt_keys select id, key_prefix, foreign_hash from source where foreign_hash is not null
  )
  insert into public.eco_audit_events (action, owner_id, key_id, redacted_key, changes)
  select 'API_KEY_IMPORTED', eco_id, id, redacted_key, jsonb_build_object('name', name, 'scopes', scopes, 'status', status) from stored`;

const REVOKE_KEYS = `
  with revoked as (
    update public.eco_api_keys k set status = 'revoked', revoked_at = now() from import_revoked planned
    where k.id = planned.id and k.status <> 'revoked' returning k.*, planned.status as was
  )
  insert into public.eco_audit_events (action, owner_id, key_id, redacted_key, changes)
  select 'API_KEY_REVOKED', eco_id, id, redacted_key,
    jsonb_build_object('status', jsonb_build_object('from', was, 'to', status), 'reason', 'import') from revoked`;

/** Carries out the plan. The rows come back here a batch at a time, because only we can seal them. */
export async function storeImport(instance: Instance, client: ClientBase, onStored: (count: number) => void) {
  await identifyNewTenants(client);
  await identifyNewUsers(client);
  await client.query(`declare new_keys cursor for
    select "row", renamed, key_hash as hash, o.eco_id as "ownerId", o.user_id as "userId", o.external_id as "externalId"
    from import_new join import_rows using ("row") join import_owners o using (owner) order by "row"`);
  for (;;) {
    const { rows } = await client.query<Omit<Sealed, 'id'>>(`fetch ${BATCH} from new_keys`);
    if (rows.length === 0) break;
    const sealed = rows
      .map((row) => ({ ...row, id: newId('api') }))
      .map((key) => ({ ...key, seal: makeSeal(instance, key) }));
    await client.query(INSERT_KEYS, [JSON.stringify(sealed), 'cli']);
    onStored(rows.length);
  }
  // Last, so that these keys' rows are locked only briefly.
  await client.query(REVOKE_KEYS);
}
