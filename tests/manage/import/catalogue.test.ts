import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { withClient } from '../../../lib/platform/db/client';
import { defaultInstance } from '../../../lib/entries/default-instance';
import { importKeys } from '../../../lib/manage/import/import-keys';
import { ok, shared, signUpAdmin, sql, waitFor } from '../../support';

const WAITING_FOR_CATALOGUE = `
  select from pg_locks where locktype = 'advisory' and not granted
    and objid = (hashtextextended('nexus-keys:scopes', 0) & 4294967295)::oid`;

test('a scope cannot be removed while an import is giving it to a key', async () => {
  const admin = await signUpAdmin();
  const scope = `imported.${randomUUID()}`;
  await ok(admin.api('POST', '/api/scopes', { name: scope, admin_only: true }));

  let removal;
  await withClient(shared.env.DATABASE_URL, (client) => {
    async function* records() {
      let answered = false;
      removal = admin.api('DELETE', `/api/scopes/${scope}`).finally(() => (answered = true));
      await waitFor(async () => answered || (await sql(WAITING_FOR_CATALOGUE)).length > 0, 'the removal');
      yield {
        row: 1,
        cells: Object.entries({ name: 'a', owner: admin.email, key: randomUUID(), scopes: scope }),
      };
    }
    return importKeys(defaultInstance, client, { size: 1, records }, { onProblem() {}, onProgress() {} });
  });
  expect(await removal).toMatchObject({ status: 409, body: { code: 'SCOPE_IN_USE' } });
});
