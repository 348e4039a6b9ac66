import { createHash } from 'node:crypto';
import { newRequestId, timeOfRequest } from '../lib/platform/base/ids';
import { DAY_MS } from '../lib/platform/base/time';
import { withClient } from '../lib/platform/db/client';

// Ids are made from numbers, so that queries can name rows without looking them up.
const hexId = (kind: string, n: number) =>
  `eco_${kind}_${createHash('md5').update(String(n)).digest('hex').slice(0, 22)}`;
const sqlId = (kind: string, n: string) => `'eco_${kind}_' || left(md5((${n})::text), 22)`;

export const sampleKeyId = (n: number) => hexId('api', n);
export const SAMPLE_REQUEST_ID = newRequestId(Date.now() - 10 * DAY_MS);
export const sampleUser = (n: number) => ({
  id: `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`,
  ownerId: hexId('usr', n),
  email: `user${n}@example.com`,
});

/**
 * Fills a migrated database with `keys` keys and `logs` log rows over 20 days. Each user has 10 keys, but the
 * system takes 3 of them. User 0 is an admin. Key 10, of user 1, made a quarter of all the requests.
 */
export function seedHistory(databaseUrl: string, keys: number, logs: number): Promise<void> {
  const ownerOf = (n: string) =>
    `case when ${n} % 10 > 6 then 'eco_sys_0000000000000000000000' else ${sqlId('usr', `${n} / 10`)} end`;
  return withClient(databaseUrl, async (client) => {
    await client.query(`
      insert into auth.users (id, email)
      select ('00000000-0000-4000-8000-' || lpad(n::text, 12, '0'))::uuid, 'user' || n || '@example.com'
      from generate_series(0, ${keys / 10}) n;

      insert into eco_identities (eco_id, user_id, label, is_admin)
      select ${sqlId('usr', 'n')}, id, email, n = 0 from auth.users, cast(right(id::text, 12) as int) n;

      insert into eco_api_keys (id, eco_id, key_hash, name, status, created_at, expires_at, expiry_stage)
      select ${sqlId('api', 'n')}, ${ownerOf('n')}, encode(sha256(n::text::bytea), 'hex'), 'Service ' || left(md5('name' || n), 8),
        case n % 23 when 1 then 'revoked' when 2 then 'disabled' else 'active' end,
        now() - n * interval '300 days' / ${keys},
        case when n % 7 = 1 then now() - interval '1 day' end, case when n % 7 = 1 then 'passed' else 'ahead' end
      from generate_series(0, ${keys - 1}) n;

      insert into eco_audit_events (created_at, action, owner_id, key_id, user_email)
      select k.created_at, case status when 'revoked' then 'API_KEY_REVOKED' else 'API_KEY_CREATED' end, eco_id, id, label
      from eco_api_keys k join eco_identities using (eco_id);

      select eco_private.add_log_partition((now() at time zone 'UTC')::date - ago) from generate_series(1, 20) ago;

      insert into eco_request_logs (created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms)
      select now() - n * interval '20 days' / ${logs}, ${sqlId('api', 'k')}, ${ownerOf('k')},
        case when n % 13 = 0 then 'RATE_LIMITED' else 'VALID' end, case when n % 13 = 0 then 429 else 200 end,
        'GET', '/api/' || chr(97 + (n % 23)::int) || '/' || n % 5000, '203.0.113.' || n % 7, 'bench', 1 + n % 97
      from generate_series(${logs}::bigint, 1, -1) n, lateral (select case when n % 4 = 0 then 10 else n * 7919 % ${keys} end as k) chosen;

      update eco_request_logs set id = '${SAMPLE_REQUEST_ID}', created_at = '${timeOfRequest(SAMPLE_REQUEST_ID).toISOString()}'
      where id = (select id from eco_request_logs order by created_at limit 1);

      insert into eco_summed_usage (key_id, "timestamp", count)
      select key_id, date_trunc('hour', created_at), count(*) from eco_request_logs
      where created_at > now() - interval '3 days' or key_id = '${sampleKeyId(10)}' group by 1, 2;
      insert into eco_summed_totals select key_id, sum(count) from eco_summed_usage group by 1`);
    await client.query('vacuum analyze');
  });
}
