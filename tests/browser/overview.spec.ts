import { randomUUID } from 'node:crypto';
import { createKey, ok, ping, signUp, signUpAdmin } from '../support';
import { button, expect, openAsNewUser, test } from './fixtures';
import { inspect } from './inspect';

test("the overview's figures lead to their requests, and a request's id to a search for it", async ({
  page,
}) => {
  test.slow();
  const user = await openAsNewUser(page);
  const key = await createKey(user, { name: '<b>Reports</b>', scopes: ['keys.read'], expires_in_days: 2 });
  for (const id of [key.id, (await createKey(user)).id]) await key.api('GET', `/api/keys/${id}`);
  const refused = (await key.api('GET', '/api/secure/leads')).headers.get('x-request-id');
  await ping(key);

  await page.getByRole('link', { name: 'Overview' }).click();
  await expect(page.getByRole('status')).toHaveText('3 admitted 1 refused');
  await expect(page.getByRole('region', { name: 'Needs attention' })).toContainText('Expiring<b>Reports</b>');
  await inspect(page, 'Overview');
  const rows = page.getByRole('table', { name: 'Requests' }).getByRole('row').filter({ hasText: 'GET' });
  await page.getByRole('link', { name: 'GET /api/keys/{id}' }).click();
  await expect(rows).toHaveCount(2);
  await inspect(page, 'Requests');
  await button(page, '/api/keys/{id}').click();
  await expect(rows).toHaveCount(4);

  await page.goto('/overview');
  await page
    .getByRole('option', { name: /: [1-9]\d* admitted/ })
    .last()
    .click();
  await expect(rows.first()).toBeVisible();
  // Its own hour, which may have just ended, and not the whole day.
  const since = Date.parse(new URL(page.url()).searchParams.get('start_date'));
  expect(Date.now() - since).toBeLessThan(65 * 60_000);

  await page.goto('/overview');
  await page.getByRole('link', { name: '25%' }).click();
  await expect(rows).toHaveText([/Insufficient scopes/]);
  await page.goto(`/api-keys/${key.id}`);
  await page.getByRole('link', { name: refused }).click();
  await expect(page.getByLabel('Request id')).toHaveValue(refused);
  await expect(rows).toHaveText([/Insufficient scopes/]);
});

test("an admin's overview is of everyone, and an admin edits a role", async ({ page }) => {
  const admin = await openAsNewUser(page, signUpAdmin);
  const name = `role-${randomUUID()}`;
  await ok(admin.api('POST', '/api/scopes', { name }));
  const key = await createKey(admin, { scopes: [name] });
  await ping(key);
  await page.goto('/overview');
  await expect(page.getByRole('region', { name: 'Top owners' })).toBeVisible();
  const stranger = await createKey(await signUp());
  await page.goto(`/overview?owner=${stranger.owner.id}`);
  await expect(page.getByLabel('Owner').locator(':checked')).toHaveText(stranger.owner.label);

  await page.goto('/admin/scopes');
  await button(page, `Edit ${name}`).click();
  await page.getByRole('checkbox', { name: 'leads.read' }).check();
  await inspect(page, 'Edit a role', [{ colorScheme: 'light', width: 1024 }]);
  await button(page, 'Save changes').click();
  await expect(page.getByRole('row', { name })).toContainText('Includes leads.read');
  await ok(key.api('GET', '/api/secure/leads'));
  await ok(admin.api('DELETE', `/api/keys/${key.id}`));
  await ok(admin.api('DELETE', `/api/scopes/${name}`));
});
