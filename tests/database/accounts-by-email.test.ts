import { expect, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { shared } from '../support';

test('an email is found among many accounts without reading them', () =>
  withClient(shared.env.DATABASE_URL, async (client) => {
    await client.query(`begin; insert into auth.users (id, email, is_sso_user)
      select gen_random_uuid(), n || '@many.example', n % 2 = 0 from generate_series(1, 5000) n`);
    const rowsRead = async () =>
      (
        await client.query(`select (seq_tup_read + idx_tup_fetch)::int as rows
          from pg_stat_xact_all_tables where relid = 'auth.users'::regclass`)
      ).rows[0].rows;
    const before = await rowsRead();
    for (const email of ['41@many.example', '42@many.example']) {
      const found = await client.query('select email from eco_private.accounts_by_email(upper($1))', [email]);
      expect(found.rows).toEqual([{ email }]);
    }
    expect((await rowsRead()) - before).toBeLessThan(20);
  }));
