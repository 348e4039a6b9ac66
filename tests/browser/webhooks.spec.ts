import { Webhook } from 'standardwebhooks';
import { createKey, createOrg, ok, signUp, signUpAdmin, sql } from '../support';
import { button, confirmFromMenu, expect, shown, openAs, openAsNewUser, test } from './fixtures';

const deliveries = (page) => page.getByRole('table', { name: 'Deliveries' }).locator('tbody tr');

async function addEndpoint(page, url) {
  await button(page, 'Add endpoint').click();
  await page.getByLabel('URL').fill(url);
  await page.getByLabel('URL').press('Enter');
  const secret = await shown(page, 'Signing secret');
  await button(page, 'Done').click();
  return secret;
}

test('the secret is shown once, and verifies a test and its resend', async ({ page, receiver }) => {
  await openAsNewUser(page);
  await page.getByRole('link', { name: 'Webhooks' }).click();
  await expect(page.getByText('No endpoints yet')).toBeVisible();
  const secret = await addEndpoint(page, receiver.url);
  await button(page, 'Send test').click();
  const delivered = /webhook\.test.*Delivered.*Answered 200/;
  await expect(deliveries(page)).toHaveText([delivered]);
  await button(page, 'Payload').click();
  const payload = JSON.parse(await shown(page, 'Payload'));
  await button(page, 'Close').click();
  await button(page, 'Resend').click();
  await expect(deliveries(page)).toHaveText([delivered, delivered]);

  const verified = receiver.requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  expect(verified).toEqual([payload, payload]);
  expect(await page.content()).not.toContain(secret);
});

test('a rotated secret is shown once and signs beside the old one, and a rest is explained', async ({
  page,
  receiver,
}) => {
  await openAsNewUser(page, signUp, '/webhooks');
  const old = await addEndpoint(page, receiver.url);
  await page.getByRole('button', { name: 'More actions' }).click();
  await page.getByRole('menuitem', { name: 'Rotate secret' }).click();
  await button(page, 'Rotate secret').click();
  const secret = await shown(page, 'Signing secret');
  await button(page, 'Done').click();
  await expect(page.getByText('signed with both secrets')).toBeVisible();
  await button(page, 'Send test').click();
  await expect(deliveries(page)).toHaveText([/Delivered/]);
  const [{ body, headers }] = receiver.requests;
  expect(secret).not.toBe(old);
  for (const each of [old, secret]) expect(new Webhook(each).verify(body, headers).type).toBe('webhook.test');
  expect(await page.content()).not.toContain(secret);

  await sql(`update eco_webhook_endpoints set resting_until = now() + interval '10 minutes' where url = $1`, [
    receiver.url,
  ]);
  await button(page, 'Send test').click();
  await expect(page.getByText('This endpoint asked for a rest')).toBeVisible();
  await confirmFromMenu(page, 'Delete', 'endpoint');
  await page.getByRole('link', { name: 'Audit log' }).click();
  await expect(page.getByRole('row', { name: 'Webhook updated' })).toContainText('Secret: rotated');
});

test('an endpoint is edited, disabled, enabled and deleted, and choosing no event does not mean all', async ({
  page,
  receiver,
}) => {
  const user = await openAsNewUser(page, signUp, '/webhooks');
  await addEndpoint(page, receiver.url);
  await button(page, `Edit ${receiver.url}`).click();
  await page.getByLabel('Description').fill('<b>Alerts</b>');
  await page.getByLabel('URL').fill('nonsense');
  await page.getByRole('radio', { name: 'Chosen events' }).check();
  await button(page, 'Save changes').click();
  await expect(page.getByRole('dialog').getByRole('alert')).toHaveText('Choose at least one event.');
  await page.getByRole('checkbox', { name: 'key.leaked' }).check();
  await button(page, 'Save changes').click();
  await expect(page.getByLabel('URL')).toHaveAccessibleDescription('Must be an http or https URL');
  await page.getByLabel('URL').fill(`${receiver.url}/2`);
  await button(page, 'Save changes').click();
  await expect(page.getByRole('row', { name: '/hook/2' })).toContainText(/<b>Alerts<\/b>.*key\.leaked/);

  await confirmFromMenu(page, 'Disable', 'endpoint');
  await expect(button(page, 'Send test')).toBeDisabled();
  await confirmFromMenu(page, 'Enable', 'endpoint');
  expect((await ok(user.api('GET', '/api/webhooks'))).webhooks).toMatchObject([
    { enabled: true, events: ['key.leaked'] },
  ]);
  await confirmFromMenu(page, 'Delete', 'endpoint');
  await expect(page.getByText('No endpoints yet')).toBeVisible();
  await page.getByRole('link', { name: 'Audit log' }).click();
  await expect(page.getByRole('row', { name: 'Webhook created' })).toContainText('Events: all');
  await expect(page.getByRole('row', { name: 'Webhook updated' })).toContainText([
    'Enabled: no → yes',
    'Enabled: yes → no',
    'Events: all → key.leaked',
  ]);
  await expect(page.getByRole('row', { name: 'Webhook deleted' })).toContainText('Events: key.leaked');
});

test('a refused delivery shows its next attempt, and a 410 shows as a disabled endpoint, without a reload', async ({
  page,
  receiver,
}) => {
  const user = await openAsNewUser(page);
  const { id } = await ok(user.api('POST', '/api/webhooks', { url: receiver.url }));
  await page.goto('/webhooks');
  receiver.status = 500;
  await button(page, 'Send test').click();
  await expect(deliveries(page)).toHaveText([/Pending.*Response.*\b500.*Next attempt/]);
  receiver.status = 410;
  // Refused if a retry has met the 410 first, which ends the same way.
  await user.api('POST', `/api/webhooks/${id}/test`);
  await expect(deliveries(page).filter({ hasText: 'Failed' }).first()).toContainText('410');
  await expect(page.getByText('This endpoint is disabled')).toBeVisible();
});

test('each endpoint has its own deliveries, a page at a time, and a failed load recovers', async ({
  page,
  receiver,
}) => {
  const user = await openAsNewUser(page);
  const busy = await ok(user.api('POST', '/api/webhooks', { url: `${receiver.url}/busy` }));
  await ok(user.api('POST', '/api/webhooks', { url: `${receiver.url}/quiet`, events: ['key.leaked'] }));
  await createKey(user, { name: 'First' });
  for (let n = 0; n < 10; n++) await ok(user.api('POST', `/api/webhooks/${busy.id}/test`));
  await page.route('**/api/webhooks', (route) => route.abort());
  await page.goto('/webhooks');
  await expect(page.getByText('Could not reach the server')).toBeVisible();
  await page.unrouteAll();
  await button(page, 'Try again').click();
  await expect(page.getByText('Nothing has been sent yet.')).toBeVisible();
  await page.getByRole('radio', { name: '/busy' }).click();
  await expect(deliveries(page)).toHaveCount(10);
  await button(page, 'Show more').click();
  await expect(deliveries(page).nth(10)).toContainText('key.createdFirst');
  await page.getByRole('radio', { name: 'Failed' }).check();
  await expect(page.getByText('No deliveries match.')).toBeVisible();
});

test("an organization's webhooks are for its admins, and the system's for admins", async ({
  page,
  context,
  receiver,
}) => {
  const [admin, member] = [await signUpAdmin(), await signUp()];
  const org = await createOrg(admin, member);
  await openAs(page, admin, '/webhooks');
  for (const owner of [org.id, 'system']) {
    await page.getByLabel('Owner').selectOption(owner);
    await addEndpoint(page, receiver.url);
    const { webhooks } = await ok(admin.api('GET', `/api/webhooks?owner=${owner}`));
    expect(webhooks).toMatchObject([{ url: receiver.url }]);
    await confirmFromMenu(page, 'Delete', 'endpoint');
  }

  await context.clearCookies();
  await openAs(page, member, '/webhooks');
  await page.getByLabel('Owner').selectOption(org.id);
  await expect(page.getByText('Only admins can see these webhooks')).toBeVisible();
  await expect(button(page, 'Add endpoint')).toBeHidden();
  await expect(page.getByRole('option')).toHaveText(['Personal', org.name]);
});
