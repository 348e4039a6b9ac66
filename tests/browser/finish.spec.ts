import { randomUUID } from 'node:crypto';
import { createKey, ok, ping, rotateKey, signUp, signUpAdmin } from '../support';
import { button, expect, openAs, test } from './fixtures';
import { inspect } from './inspect';

const longName = () => randomUUID().padEnd(100, 'W');

test('the public pages are accessible and fit the screen', async ({ page, context }) => {
  for (const path of [
    '/login?problem=expired',
    '/signup',
    '/forgot-password',
    '/auth/finish?token_hash=x',
    '/docs',
  ]) {
    await page.goto(path);
    if (path === '/docs') {
      await page.getByText('/api/keys/generate', { exact: true }).click();
      await button(page, 'Send request').click();
      await expect(page.getByLabel('Response')).toBeVisible();
    }
    await inspect(page, path);
  }

  // In a tab of its own, because Chromium logs the 404 as an error.
  const lost = await context.newPage();
  await lost.goto('/nowhere');
  await inspect(lost, 'not found');
});

test('the dashboard is accessible and fits the screen, with the longest names', async ({ page }) => {
  test.slow();
  const admin = await signUpAdmin();
  const org = await ok(admin.api('POST', '/api/orgs', { name: longName() }));
  await ok(admin.api('POST', `/api/orgs/${org.id}/members`, { email: (await signUp()).email }));
  const scope = randomUUID().padEnd(64, 'w');
  await ok(admin.api('POST', '/api/scopes', { name: scope, description: longName(), admin_only: true }));
  const key = await createKey(admin, {
    name: longName(),
    owner: org.id,
    scopes: [scope, 'read'],
    test_mode: true,
    allowed_ips: ['127.0.0.1', '2001:db8:1111:2222:3333:4444:5555:6666'],
    quota: { limit: 1_000_000_000_000, period: 'month' },
    metadata: { note: longName() },
  });
  await rotateKey(admin, key);
  await ping(key, undefined, { 'User-Agent': longName() });
  await key.api('GET', '/api/secure/leads');
  await openAs(page, admin);
  await inspect(page, 'no keys');

  for (const path of [
    '/reset-password',
    `/api-keys?owner=${org.id}`,
    '/orgs',
    `/admin/api-keys?owner=${org.id}`,
    '/admin/scopes',
    `/admin/owners?q=${org.id}`,
    `/admin/owners/${org.id}`,
    '/audit-logs?action=all',
    `/admin/audit-logs?user=${admin.email}`,
    `/api-keys/${key.id}`,
  ]) {
    await page.goto(path);
    if (path.includes(key.id)) await expect(page.getByRole('listbox')).toBeVisible();
    await inspect(page, path);
  }

  for (const action of ['Edit', 'Revoke']) {
    await button(page, `${action} ${key.name}`).click();
    await inspect(page, action);
    await page.keyboard.press('Escape');
  }
  await page.goto(`/api-keys?owner=${org.id}`);
  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill(longName());
  await inspect(page, 'Create');
  await page.getByLabel('Name').press('Enter');
  await expect(button(page, 'Done')).toBeVisible();
  await inspect(page, 'the new key');
});

test('webhooks and a leaked key are accessible and fit the screen, with the longest URL', async ({
  page,
  receiver,
}) => {
  test.slow();
  const user = await signUp();
  const url = `${receiver.url}/`.padEnd(2000, 'W');
  await ok(user.api('POST', '/api/webhooks', { url, description: longName().repeat(2) }));
  receiver.status = 500;
  const key = await createKey(user, { name: longName() });
  await user.api('POST', '/api/keys/report-leak', { keys: [key.key] });
  await openAs(page, user);
  for (const path of [`/api-keys/${key.id}`, '/audit-logs', '/webhooks']) {
    await page.goto(path);
    await inspect(page, path);
  }
  await button(page, 'Payload').last().click();
  await inspect(page, 'Payload');
  await page.keyboard.press('Escape');
  await button(page, 'Add endpoint').click();
  await page.getByRole('radio', { name: 'Chosen events' }).check();
  await inspect(page, 'Add endpoint');
});

test('a list that cannot be loaded says so, and recovers', async ({ page }) => {
  await page.route('**/api/keys/list*', (route) => route.abort());
  await openAs(page, await signUp());
  await expect(page.getByText('Could not reach the server')).toBeVisible();
  await page.unrouteAll();
  await button(page, 'Try again').click();
  await expect(page.getByText('No API keys yet')).toBeVisible();
});
