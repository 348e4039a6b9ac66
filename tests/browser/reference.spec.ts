import { createKey, jsonClient, shared, signUp } from '../support';
import { button, expect, openAsNewUser, test } from './fixtures';

async function open(page, route) {
  const operation = page.locator('details', { has: page.locator('summary', { hasText: `${route} ` }) });
  await operation.locator('summary').first().click();
  return operation;
}

test('a visitor sees every route and tries them with a key that is neither stored nor put in a URL', async ({
  page,
  context,
}) => {
  const key = await createKey(await signUp(), { scopes: ['keys.read', 'keys.write'] });
  const { paths } = (await jsonClient()('GET', '/api/openapi.json')).body;
  const addresses = [];
  page.on('request', (request) => addresses.push(request.url()));
  await page.goto('/docs');
  delete paths['/api/keys/authorize'];
  await expect(page.locator('summary')).toHaveCount(Object.values(paths).flatMap(Object.keys).length + 1);
  await expect(page.locator('summary', { hasText: '/api/keys/authorize' })).toHaveText([/^ANY/]);
  await page.getByLabel('API key or access token').fill(key.key);

  const edit = await open(page, 'PATCH /api/keys/{id}');
  await edit.getByLabel('Body').fill('{"name": "Tried"}');
  await edit.getByLabel('id', { exact: true }).fill(key.key);
  await button(edit, 'Send request').click();
  await expect(edit.getByRole('alert')).toContainText('must not go in a URL');
  await edit.getByLabel('id', { exact: true }).fill(key.id);
  await button(edit, 'Send request').click();
  await expect(edit.getByRole('status')).toHaveText('Status 200');
  await expect(edit.getByLabel('Response')).toContainText('"name": "Tried"');

  const stored = [await context.storageState(), await page.evaluate(() => ({ ...sessionStorage }))];
  expect(JSON.stringify([addresses, stored, page.url()])).not.toContain(key.key.split('.')[1]);
  expect(addresses.filter((address) => !address.startsWith(shared.url))).toEqual([]);
  await page.reload();
  await expect(page.getByLabel('API key or access token')).toHaveValue('');
});

test('the dashboard session is used only when asked for', async ({ page }) => {
  const { email } = await openAsNewUser(page);
  await page.getByRole('link', { name: 'API reference' }).click();
  const me = await open(page, 'GET /api/me');
  await button(me, 'Send request').click();
  await expect(me.getByRole('status')).toHaveText('Status 401');
  await page.getByRole('checkbox', { name: 'use my dashboard session' }).check();
  await button(me, 'Send request').click();
  await expect(me.getByLabel('Response')).toContainText(email);
});
