import { randomUUID } from 'node:crypto';
import { createKey, createOrg, ok, setAdmin, signUp, signUpAdmin, verdictOf } from '../support';
import {
  button,
  chooseScope,
  expect,
  shown,
  openAs,
  openAsNewUser,
  submitCredentials,
  test,
} from './fixtures';
import { inspect } from './inspect';

test('an organization is created, given members and a key, and keeps an admin', async ({ page }) => {
  const colleague = await signUp();
  await openAsNewUser(page);
  const dialog = page.getByRole('dialog');
  await page.getByRole('link', { name: 'Organizations' }).click();
  await button(page, 'Create organization').click();
  await page.getByLabel('Name').fill('Platform');
  await button(dialog, 'Create organization').click();
  await button(page, 'Add member').click();
  await page.getByLabel('Email').fill(colleague.email);
  await button(dialog, 'Add member').click();

  await page.getByRole('link', { name: 'View keys' }).click();
  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill('Shared');
  await button(dialog, 'Create key').click();
  await button(page, 'Done').click();
  const [org] = (await ok(colleague.api('GET', '/api/orgs'))).orgs;
  expect((await ok(colleague.api('GET', `/api/keys/list?owner=${org.id}`))).keys).toMatchObject([
    { name: 'Shared' },
  ]);
  await page.getByLabel('Owner').selectOption('Personal');
  await expect(page.getByText('No API keys yet')).toBeVisible();

  await page.getByRole('link', { name: 'Organizations' }).click();
  await button(page, 'Leave Platform').click();
  await button(page, 'Leave organization').click();
  await expect(page.getByRole('alertdialog')).toContainText('must keep at least one admin');
  await button(page, 'Cancel').click();
  await button(page, `Change role of ${colleague.email}`).click();
  await page.getByRole('radio', { name: 'Admin' }).check();
  await button(page, 'Save role').click();
  await button(page, 'Add member').click();
  await page.getByLabel('Email').fill(colleague.email);
  await button(dialog, 'Add member').click();
  await expect(dialog).toContainText('Already a member');
  await button(page, 'Cancel').click();
  await button(page, 'Leave Platform').click();
  await button(page, 'Leave organization').click();
  await expect(page.getByText('No organizations yet')).toBeVisible();
});

test("a link to an organization's keys survives signing in, and a member can only read them", async ({
  page,
}) => {
  const [admin, member] = [await signUp(), await signUp()];
  const org = await createOrg(admin, member);
  await createKey(admin, { name: 'Shared', owner: org.id });
  await page.goto(`/api-keys?owner=${org.id}`);
  await submitCredentials(page, 'Sign in', member);
  const changes = page.getByRole('button', { name: /Create|Edit|Rotate|Revoke|More actions/ });
  await expect(page.getByText('Only its admins can change them')).toBeVisible();
  await expect(page.getByRole('link', { name: 'Shared' })).toBeVisible();
  await expect(changes).toHaveCount(0);
  await page.getByRole('link', { name: 'Shared' }).click();
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Shared');
  await expect(changes).toHaveCount(0);
  await expect(page.getByRole('main').getByRole('alert')).toHaveCount(0);
});

test('admin pages exist only while the user is an admin', async ({ page, context }) => {
  const paths = ['/admin/api-keys', '/admin/owners', '/admin/plans', '/admin/scopes', '/admin/audit-logs'];
  const statuses = () =>
    Promise.all(paths.map(async (path) => (await context.request.get(path, { maxRedirects: 0 })).status()));
  expect(await statuses()).toEqual(paths.map(() => 307));
  const user = await openAsNewUser(page, signUpAdmin);
  expect(await statuses()).toEqual(paths.map(() => 200));
  await expect(page.locator('a[href^="/admin"]')).toHaveCount(paths.length);
  await setAdmin(user, false);
  expect(await statuses()).toEqual(paths.map(() => 404));
  await page.reload();
  await expect(page.locator('a[href^="/admin"]')).toHaveCount(0);
});

test("an admin revokes a stranger's key, and creates a system key whose preset has no admin scope", async ({
  page,
}) => {
  const strangers = await createKey(await signUp());
  const admin = await openAsNewUser(page, signUpAdmin);
  await page.getByRole('link', { name: 'All keys' }).click();
  await expect(page).toHaveURL('/admin/api-keys');
  await page.getByLabel('Search').fill(strangers.name);
  await expect(page).toHaveURL(/q=/);
  await expect(page.locator('tbody tr')).toHaveText([new RegExp(strangers.owner.label)]);
  await button(page, `Revoke ${strangers.name}`).click();
  await button(page, 'Revoke key').click();
  await expect.poll(() => verdictOf(strangers)).toBe('KEY_REVOKED');

  await button(page, 'Create system key').click();
  await page.getByLabel('Name').fill(randomUUID());
  await page.getByRole('radio', { name: 'All', exact: true }).check();
  await chooseScope(page, 'keys.verify', 'Allow');
  await expect(page.getByRole('radio', { name: 'Custom' })).toBeChecked();
  await button(page, 'Create key').click();
  const key = await ok(admin.api('GET', `/api/keys/${(await shown(page, 'API key')).split('.')[0]}`));
  expect(key.owner.type).toBe('system');
  expect(key.scopes).toEqual(expect.arrayContaining(['write', 'keys.verify']));
  expect(key.scopes.filter((scope) => ['admin', 'audit.read'].includes(scope))).toEqual([]);
});

test('an admin appoints an admin of an organization that they do not belong to', async ({ page }) => {
  const member = await signUp();
  const org = await createOrg(await signUp(), member);
  await openAsNewUser(page, signUpAdmin, `/admin/api-keys?owner=${org.id}`);
  await page.getByRole('link', { name: 'Manage its members' }).click();
  await button(page, `Change role of ${member.email}`).click();
  await page.getByRole('radio', { name: 'Admin' }).check();
  await button(page, 'Save role').click();
  await expect(page.getByRole('dialog')).toBeHidden();
  expect((await ok(member.api('GET', '/api/orgs'))).orgs).toMatchObject([{ role: 'admin' }]);
});

test('an admin adds a scope and removes it, but cannot remove a built-in one', async ({ page }) => {
  await openAsNewUser(page, signUpAdmin);
  await page.getByRole('link', { name: 'Scopes' }).click();
  await expect(page.getByRole('row', { name: /^keys\.verify/ })).toContainText('Built in');
  await expect(button(page, 'Remove keys.verify')).toHaveCount(0);
  await button(page, 'Add scope').click();
  await page.getByLabel('Name').fill('invoices:void');
  await page.getByRole('checkbox', { name: 'Admins only' }).check();
  await button(page.getByRole('dialog'), 'Add scope').click();
  const row = page.getByRole('row', { name: 'invoices:void' });
  await expect(row).toContainText('Admins only');
  await button(row, 'Remove invoices:void').click();
  await button(page, 'Remove scope').click();
  await expect(page.getByRole('alertdialog')).toBeHidden();
  await expect(row).toBeHidden();
});

test("an admin finds, renames, disables and deletes a tenant, and an organization's admin deletes theirs", async ({
  page,
}) => {
  const admin = await openAsNewUser(page, signUpAdmin);
  const id = `<img src=x>${randomUUID()}`;
  const key = await createKey(admin, { owner: `tenant:${id}` });
  await page.goto('/admin/owners');
  await page.getByLabel('Search').fill(id);
  await expect(page.locator('tbody tr')).toHaveCount(1);
  await page.getByRole('link', { name: id }).click();
  await expect(page.getByRole('row', { name: key.name })).toBeVisible();

  await button(page, 'Edit this owner').click();
  await page.getByLabel('Label').fill('Harbour');
  await button(page, 'Save changes').click();
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Harbour');
  for (const [action, thing, verdict] of [
    ['Disable', 'owner', 'OWNER_INACTIVE'],
    ['Enable', 'owner', 'VALID'],
    ['Delete', 'tenant', 'KEY_REVOKED'],
  ]) {
    await button(page, 'More actions for this owner').click();
    await page.getByRole('menuitem', { name: action }).click();
    await button(page, `${action} ${thing}`).click();
    await expect(page.getByRole('alertdialog')).toBeHidden();
    expect(await verdictOf(key)).toBe(verdict);
  }
  await expect(page).toHaveURL(/\/admin\/owners$/);

  const org = await createOrg(admin);
  await page.goto('/orgs');
  await button(page, `Delete ${org.name}`).click();
  await button(page, 'Delete organization').click();
  await expect(page.getByText('No organizations yet')).toBeVisible();
});

test("a disabled owner's own pages and lists say so, and the audit log names and filters by that owner", async ({
  page,
}) => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  const key = await createKey(user);
  await openAs(page, admin, `/admin/owners/${key.owner.id}`);
  await button(page, 'More actions for this owner').click();
  await page.getByRole('menuitem', { name: 'Disable' }).click();
  await button(page, 'Disable owner').click();
  const keyRow = page.getByRole('row', { name: key.name });
  await expect(keyRow).toContainText('Owner disabled');

  await page.goto(`/admin/audit-logs?user=${admin.email}`);
  const event = page.getByRole('row', { name: 'Owner disabled' });
  await expect(event.getByRole('link', { name: user.email })).toHaveAttribute(
    'href',
    `/admin/owners/${key.owner.id}`,
  );
  await button(event, `Show only ${user.email}`).click();
  await page.getByLabel('User').fill('');
  await expect(page.getByRole('table', { name: 'Events' }).locator('tbody tr')).toHaveText([
    /Owner disabled/,
    /Key created/,
  ]);

  await openAs(page, user);
  await expect(keyRow).toContainText('Owner disabled');
  await expect(page.getByText('1 key, 0 active')).toBeVisible();
  for (const path of ['/api-keys', `/api-keys/${key.id}`, '/usage', '/overview']) {
    await page.goto(path);
    await expect(page.getByText('This account is disabled, so its keys are refused.')).toBeVisible();
  }
});

test("the list of owners shows each one's requests this month, and sorts by them", async ({ page }) => {
  const [admin, family] = [await signUpAdmin(), randomUUID().slice(0, 8)];
  for (const [name, requests] of [
    ['Orchard', 3],
    ['Meadow', 0],
    ['Harbour', 1],
  ]) {
    const owner = `tenant:${randomUUID()}`;
    const key = await createKey(admin, { owner });
    await ok(admin.api('PATCH', `/api/owners/${owner}`, { label: `${name} ${family}` }));
    for (let nth = 0; nth < requests; nth++) expect(await verdictOf(key)).toBe('VALID');
  }
  await openAs(page, admin, `/admin/owners?q=${family}`);
  const rows = page.getByRole('table', { name: 'Owners' }).locator('tbody tr');
  await expect(rows).toContainText(['Harbour', 'Meadow', 'Orchard']);
  await page.getByLabel('Order').selectOption('Most requests first');
  await expect(rows).toContainText(['Orchard', 'Harbour', 'Meadow']);
  await expect(rows.locator('.tabular-nums')).toContainText(['3', '1', '0']);
  await inspect(page, 'Owners by usage');
});
