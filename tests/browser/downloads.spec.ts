import { readFile } from 'node:fs/promises';
import { createKey, ping, signUpAdmin } from '../support';
import { expect, openAsNewUser, test } from './fixtures';

test('every download starts with the byte-order mark that Excel needs', async ({ page }) => {
  const key = await createKey(await openAsNewUser(page, signUpAdmin));
  await ping(key);
  for (const path of [`/api-keys/${key.id}`, `/admin/audit-logs?key_id=${key.id}`]) {
    await page.goto(path);
    const download = page.waitForEvent('download');
    await page.getByRole('link', { name: 'Export CSV' }).click();
    expect(await readFile(await (await download).path(), 'utf8')).toMatch(/^\uFEFFid,/);
  }
});
