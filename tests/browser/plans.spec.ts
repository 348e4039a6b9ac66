import { randomUUID } from 'node:crypto';
import { createKey, signUpAdmin, verdictOf } from '../support';
import { button, expect, openAsNewUser, test } from './fixtures';
import { inspect } from './inspect';

test('an admin makes a plan, gives it and credits to an owner, and that owner sees what is left', async ({
  page,
}) => {
  test.slow();
  const admin = await openAsNewUser(page, signUpAdmin);
  const [plan, key] = [`pro-${randomUUID()}`, await createKey(admin)];
  await page.goto('/admin/plans');
  await button(page, 'Add plan').click();
  await page.getByLabel('Name').fill(plan);
  for (const place of [1, 2]) {
    await button(page, 'Add a limit').click();
    await page
      .getByRole('group', { name: `Limit ${place}` })
      .getByLabel('Amount')
      .fill(`${place * 2}`);
  }
  await button(page, 'Save plan').click();
  await expect(page.getByRole('dialog').getByRole('alert')).toHaveText(
    'Has two limits on requests per month',
  );
  await page.getByRole('group', { name: 'Limit 2' }).getByLabel('Meter').fill('tokens');
  await inspect(page, 'Add plan');
  await button(page, 'Save plan').click();
  await expect(page.getByRole('row', { name: plan })).toContainText('2 requests a month4 tokens a month');
  await inspect(page, 'Plans');

  await page.goto(`/admin/owners/${key.owner.id}`);
  await button(page, 'Change plan').click();
  await page.getByRole('dialog').getByLabel('Plan', { exact: true }).selectOption(plan);
  await button(page, 'Save changes').click();
  await expect(page.getByText(`On the ${plan} plan`)).toBeVisible();
  expect([await verdictOf(key), await verdictOf(key), await verdictOf(key)]).toEqual([
    'VALID',
    'VALID',
    'QUOTA_EXCEEDED',
  ]);
  await button(page, 'Add credits').click();
  await page.getByLabel('Amount').fill('1500');
  await page.getByLabel('Amount').press('Enter');
  await expect(page.getByRole('table', { name: 'Credits' })).toContainText('+1,500 requests');
  await inspect(page, 'An owner on a plan');
  expect(await verdictOf(key)).toBe('VALID');

  await page.goto('/usage');
  await expect(page.getByRole('listitem')).toContainText([
    /0 left2 usedResets/,
    /4 left/,
    /Credits for requests1,499 left/,
  ]);
  await expect(page.getByRole('status')).toHaveText('3 requests');
});
