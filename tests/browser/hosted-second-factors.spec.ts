import { randomUUID } from 'node:crypto';
import { signUp } from '../support';
import { codeFor } from '../support/hosted-auth';
import { addFactor } from '../support/tokens';
import { button, expect, signIn, tryToSignIn } from './fixtures';
import { notice, savePassword, test } from './hosted-site';
import { findViolations } from './inspect';

test('a user with a second factor sees no page until they enter its code', async ({
  page,
  context,
  site,
  auth,
  address,
}) => {
  const user = await signUp();
  await addFactor(user, { name: 'Old phone' });
  const factor = await addFactor(user, { name: 'New phone' });
  await tryToSignIn(page, user, site.url);
  await expect(page).toHaveURL(`${site.url}/two-factor`);
  for (const path of ['/reset-password', '/admin/scopes', '/orgs']) {
    await page.goto(site.url + path);
    await expect(page).toHaveURL(`${site.url}/two-factor?next=${encodeURIComponent(path)}`);
  }
  expect(await (await context.request.get(`${site.url}/api/me`)).json()).toMatchObject({
    code: 'MFA_REQUIRED',
  });

  await page.getByLabel('Authenticator', { exact: true }).selectOption('New phone');
  await page.getByLabel('Code').fill(codeFor({ id: randomUUID() }));
  await button(page, 'Verify').click();
  await notice(page, 'Wrong code.');
  expect(await findViolations(page)).toEqual([]);
  await page.getByLabel('Code').fill(codeFor(factor).replace(/.../, '$& '));
  await button(page, 'Verify').click();
  await expect(page).toHaveURL(`${site.url}/orgs`);

  await page.getByRole('button', { name: 'Account menu' }).click();
  await page.getByRole('menuitem', { name: 'Change password' }).click();
  await savePassword(page, user.password);
  await notice(page, 'No API keys yet');
  const limited = auth.calls.filter(({ method, path }) => method !== 'GET' && path !== '/logout');
  expect(new Set(limited.map((call) => call.address))).toEqual(new Set([address]));
});

test('an open page asks for a factor that was added since, and says if it cannot take it', async ({
  page,
  site,
}) => {
  const user = await signUp();
  await signIn(page, user, site.url);
  await notice(page, 'No API keys yet');
  await addFactor(user, { type: 'phone' });
  await button(page, 'Create key').first().click();
  await page.getByLabel('Name').fill('Late');
  await page.getByLabel('Name').press('Enter');
  await page.getByRole('dialog').getByRole('link', { name: 'Enter your code' }).first().click();
  await notice(page, 'Your second factor cannot be used here');
  await button(page, 'Sign out').click();
  await expect(page).toHaveURL(`${site.url}/login`);
});
