import { createHash, randomUUID } from 'node:crypto';
import pg from 'pg';
import { SYSTEM_ID } from '../../lib/platform/base/ids';

/** SQLSTATE classes that waiting does not cure: bad data, constraints, read-only, no schema, access, a trigger's own. */
const LASTING = /^(22|23|25|3F|42|P0)/;

// Admins and owners pass different policies.
const ACTORS = [{ operator: true }, { key_id: 'rehearsal', owner_id: SYSTEM_ID, scopes: ['keys.write'] }];

async function rehearseAs(client: pg.Client, claims: object): Promise<string | undefined> {
  const hash = createHash('sha256').update(randomUUID()).digest('hex');
  const id = `eco_api_${hash.slice(0, 22)}`;
  try {
    await client.query(`begin; set local statement_timeout = '5s'`);
    await client.query(
      `insert into public.eco_api_keys (id, eco_id, key_hash, name) values ($1, $2, $3, 'Rehearsal')`,
      [id, SYSTEM_ID, hash],
    );
    await client.query(
      `select set_config('role', 'eco_app', true), set_config('request.jwt.claims', $1, true)`,
      [JSON.stringify(claims)],
    );
    const { rowCount } = await client.query(
      `update public.eco_api_keys k set status = 'revoked', revoked_at = now()
      from public.eco_identities o where k.id = $1 and o.eco_id = k.eco_id`,
      [id],
    );
    if (rowCount === 0) return 'no row-level security policy lets eco_app change a key';
    await client.query(
      `insert into public.eco_audit_events (action, owner_id, key_id) values ('API_KEY_REVOKED', $1, $2)`,
      [SYSTEM_ID, id],
    );
    return undefined;
  } catch (error) {
    if (error instanceof pg.DatabaseError && LASTING.test(error.code ?? '')) return error.message;
    throw error;
  } finally {
    await client.query('rollback').catch(() => undefined);
  }
}

/** Revokes a made-up key as the app's role, and rolls it back. Returns why that failed, if it did. */
export async function rehearseRevoking(client: pg.Client): Promise<string | undefined> {
  for (const claims of ACTORS) {
    const failure = await rehearseAs(client, claims);
    if (failure) return failure;
  }
  return undefined;
}

export const REVOKING_REMEDY =
  'Check that DATABASE_URL names the postgres role of a database that takes writes, ' +
  'and restore from a backup any policy or row of Nexus Keys that was removed.';
