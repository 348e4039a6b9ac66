import { createKey, ping, signUpAdmin } from '../support';
import { expect, openAsNewUser, test } from './fixtures';
import { findViolations } from './inspect';

const links = (page, group) =>
  page.getByRole('navigation', { name: 'Main' }).getByRole('group', { name: group }).getByRole('link');

const violations = async (page) => (await findViolations(page)).map(({ id }) => id);

test("an admin's pages are a group of their own, and both groups fit a phone", async ({ page }) => {
  await page.setViewportSize({ width: 360, height: 640 });
  await openAsNewUser(page, signUpAdmin, '/audit-logs');
  await expect(links(page, 'Yours')).toHaveText([
    'API keys',
    'Usage',
    'Organizations',
    'Webhooks',
    'API reference',
  ]);
  await expect(links(page, 'Admin')).toHaveText([
    'Overview',
    'Requests',
    'All keys',
    'Owners',
    'Plans',
    'Scopes',
    'Audit log',
  ]);
  for (const link of await links(page, /Yours|Admin/).all()) await expect(link).toBeInViewport({ ratio: 1 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await expect(page.locator('[aria-current=page]')).toHaveText('Audit log');
  await page.getByRole('link', { name: 'All keys' }).click();
  await expect(page.locator('[aria-current=page]')).toHaveText('All keys');
  await expect(page).toHaveTitle(/^All keys/);
  expect(await violations(page)).toEqual([]);
});

test('a chart is one stop for Tab, the arrows read its bars, and Enter opens one', async ({ page }) => {
  const user = await openAsNewUser(page);
  await expect(links(page, 'Yours')).toHaveCount(8);
  await expect(links(page, 'Admin')).toHaveCount(0);
  const key = await createKey(user, { expires_in_days: 2 });
  await ping(key);
  await page.goto('/overview');
  const bars = page.getByRole('listbox', { name: 'Usage over time' }).getByRole('option');
  await expect(bars).toHaveCount(24);

  await page.getByRole('link', { name: / ms$/ }).last().focus();
  for (const [pressed, nth] of [
    ['Tab', 23],
    ['ArrowRight', 23],
    ['ArrowLeft', 22],
    ['Home', 0],
    ['ArrowLeft', 0],
    ['End', 23],
    ['Home', 0],
    ['ArrowRight', 1],
  ]) {
    await page.keyboard.press(pressed);
    await expect(bars.nth(nth), pressed).toBeFocused();
  }
  await expect(bars.nth(1)).toHaveAccessibleName(/:00\s[AP]M: 0 admitted, 0 refused$/);
  await expect(page.getByText(await bars.nth(1).getAttribute('aria-label'))).toBeVisible();
  expect(await violations(page)).toEqual([]);
  await page.keyboard.press('Tab');
  await expect(page.getByRole('region', { name: 'Needs attention' }).getByRole('link')).toBeFocused();
  await page.keyboard.press('Shift+Tab');
  await expect(bars.nth(1)).toBeFocused();

  // The request's hour may have just ended.
  await page.keyboard.press('End');
  const busy = page.getByRole('option', { name: ': 1 admitted, 0 refused' });
  if (!(await busy.evaluate((bar) => bar === document.activeElement))) await page.keyboard.press('ArrowLeft');
  await page.keyboard.press('Enter');
  await expect(page.getByRole('table', { name: 'Requests' }).locator('tbody tr')).toHaveText([/ping/]);
  const since = Date.parse(new URL(page.url()).searchParams.get('start_date'));
  expect(Date.now() - since).toBeLessThan(65 * 60_000);
});
