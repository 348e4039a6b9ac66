import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { signUp, startInstance } from '../support';
import {
  button,
  chooseScope,
  expect,
  newAccount,
  shown,
  signIn,
  openAsNewUser,
  submitCredentials,
  test,
} from './fixtures';

let instance;
test.beforeAll(async () => {
  instance = await startInstance({
    RATE_LIMIT_PER_MINUTE: '3',
    API_KEY_MAX_PER_USER: '100',
    SIGN_INS_PER_MINUTE: '10000',
  });
});
test.afterAll(() => instance?.stop());

async function submitKey(page, name) {
  await button(page.getByRole('main'), 'Create key').click();
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Name').press('Enter');
}

test('a new user signs up, creates a key, calls the API, meets the limit and revokes it', async ({
  page,
  context,
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.goto(instance.url);
  await page.getByRole('link', { name: 'Sign up' }).click();
  await expect(page).toHaveURL(/\/signup$/);
  await submitCredentials(page, 'Sign up', newAccount());
  await expect(page.getByText('No API keys yet')).toBeVisible();

  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill('CI');
  await chooseScope(page, 'leads', 'Read');
  await page.getByRole('radio', { name: 'Test' }).check();
  await button(page.getByRole('dialog'), 'Create key').click();

  const key = await shown(page, 'API key');
  const curl = await shown(page, 'Try it');
  expect(key).toMatch(/^eco_api_\w{22}\.\w{22}$/);
  await button(page, 'Copy API key').click();
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(key);
  await button(page, 'Done').click();

  const call = async () =>
    (await promisify(exec)(`${curl} --noproxy '*' -so /dev/null -w '%{http_code}'`)).stdout;
  expect([await call(), await call(), await call(), await call()]).toEqual(['200', '200', '200', '429']);

  await page.reload();
  const row = page.getByRole('row', { name: 'CI' });
  await expect(row).toContainText(/Test.*Active.*leads\.read/);
  await expect(row).not.toContainText('Never');
  expect(await page.content()).not.toContain(key.split('.')[1]);

  await button(row, 'Revoke CI').click();
  await button(page, 'Cancel').click();
  expect(await call()).toBe('429');
  await button(row, 'Revoke CI').click();
  await button(page, 'Revoke key').click();
  await expect(row).toContainText('Revoked');
  expect(await call()).toBe('401');
});

test('a new key survives a stray click and Escape, and the keyboard gets back to where it was', async ({
  page,
}) => {
  await openAsNewUser(page);
  await submitKey(page, 'Careful');
  await expect(button(page, 'Copy API key')).toBeFocused();
  await page.keyboard.press('Escape');
  await page.mouse.click(5, 5);
  await expect(page.getByRole('dialog', { name: 'Save your key' })).toBeVisible();
  await button(page, 'Done').press('Enter');
  await expect(button(page, 'Create key')).toBeFocused();
});

test("a refused key shows the API's reason and keeps what was typed", async ({ page }) => {
  const { api } = await openAsNewUser(page);
  await api('POST', '/api/keys/generate', { name: 'Taken', scopes: [] });
  const duplicate = await api('POST', '/api/keys/generate', { name: 'taken', scopes: [] });
  await submitKey(page, 'taken');
  await expect(page.getByRole('dialog').getByRole('alert')).toHaveText(duplicate.body.error);
  await expect(page.getByLabel('Name')).toHaveValue('taken');

  await page.getByLabel('Name').fill('x'.repeat(101));
  await button(page.getByRole('dialog'), 'Create key').click();
  await expect(page.getByLabel('Name')).toHaveAccessibleDescription(/100/);
  await expect(page.getByLabel('Name')).toBeFocused();
});

test('markup in a name stays text, and a long name fits the screen', async ({ page }) => {
  const name = '<img src=x onerror=alert(1)>'.padEnd(100, 'W');
  await openAsNewUser(page);
  await submitKey(page, name);
  await button(page, 'Done').click();
  await expect(page.getByRole('table').getByText(name)).toBeVisible();
  await expect(page.locator('img')).toHaveCount(0);

  for (const width of [1280, 1024, 320]) {
    await page.setViewportSize({ width, height: 800 });
    const table = await page.getByRole('table').boundingBox();
    expect(table.x + table.width).toBeLessThan(width);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  }
});

test('a long list is shown a page at a time, and a key on a later page can be revoked', async ({ page }) => {
  const user = await signUp({ url: instance.url });
  for (let n = 1; n <= 52; n++)
    await user.api('POST', '/api/keys/generate', { name: `Key ${n}`, scopes: [] });
  await signIn(page, user, instance.url);
  await expect(page.locator('tbody tr')).toHaveCount(50);
  await button(page, 'Show more').click();
  await expect(page.locator('tbody tr')).toHaveCount(52);
  await expect(button(page, 'Show more')).toBeHidden();

  await button(page, 'Revoke Key 1').click();
  await button(page, 'Revoke key').click();
  await expect(page.locator('tbody tr').last()).toContainText('Revoked');
  await expect(page.getByText('52 keys, 51 active')).toBeVisible();
});

test('a revoke that did not reach the server says so, and can be tried again', async ({ page, context }) => {
  await openAsNewUser(page);
  await submitKey(page, 'Offline');
  await button(page, 'Done').click();
  await button(page, 'Revoke Offline').click();
  await context.setOffline(true);
  await button(page, 'Revoke key').click();
  await expect(page.getByRole('alertdialog')).toContainText('Could not reach the server');
  await context.setOffline(false);
  await button(page, 'Revoke key').click();
  await expect(page.getByRole('row', { name: 'Offline' })).toContainText('Revoked');
});

test("a form's buttons stay in view in a short window, and never cover the focused field", async ({
  page,
}) => {
  await openAsNewUser(page);
  await page.setViewportSize({ width: 390, height: 500 });
  await button(page.getByRole('main'), 'Create key').click();
  const submit = button(page.getByRole('dialog'), 'Create key');
  const scopes = page.getByRole('radio', { name: 'None' });
  await expect(scopes.last()).not.toBeInViewport();
  await expect(submit).toBeInViewport({ ratio: 1 });
  for (const scope of await scopes.all()) {
    await scope.focus();
    const { y, height } = await scope.boundingBox();
    expect(y + height).toBeLessThan((await submit.boundingBox()).y);
  }
});
