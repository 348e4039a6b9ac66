import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { readState } from '../../cli/embedded/data-directory';
import { launch, READY, removeDir, tempDir } from '../support';
import { installByLinks } from '../support/linked-install';
import { cookieWithClaims } from '../support/tokens';
import { button, chooseScope, expect, newAccount, shown, submitCredentials, test } from './fixtures';
import { inspect } from './inspect';

let app, folder, scratch, url, stripeUrl;
test.beforeAll(async () => {
  test.setTimeout(400_000);
  [folder, scratch] = [tempDir(), tempDir()];
  cpSync('examples/saas', folder, { recursive: true });
  await installByLinks(folder);
  const env = { ...process.env, PORT: '0', NEXUS_TEST_DIR: scratch };
  app = launch('npm', ['run', 'example:saas', '--', folder], { env });
  [, url] = await app.waitForOutput(READY, 390_000);
  [, stripeUrl] = await app.waitForOutput(/stand-in for Stripe .* at (http:\S+)\n/);
});
test.afterAll(async () => {
  await app?.stop();
  removeDir(folder);
  removeDir(scratch);
});

const PHONE = { width: 360, height: 560 };

const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();

async function signUp(page, email = newAccount().email) {
  const account = { ...newAccount(), email };
  await page.goto(url);
  await submitCredentials(page, 'Sign up', account);
  await expect(page.getByRole('heading', { name: 'Your teams' })).toBeVisible();
  return account.email;
}

async function submit(page, label, text, action) {
  await page.getByLabel(label).fill(text);
  await button(page, action).click();
  await expect(page.getByText(text).first()).toBeVisible();
}

async function foundTeam(page, name, project) {
  await submit(page, 'Team name', name, 'Create team');
  await submit(page, 'Project name', project, 'Add project');
  return page.url().split('/').at(-1);
}

async function createKey(page, name, level) {
  await follow(page, 'API keys');
  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill(name);
  await chooseScope(page, 'projects', level);
  await page.getByLabel('Name').press('Enter');
  const key = await shown(page, 'API key');
  await button(page, 'Done').click();
  return key;
}

const callApi = (key, init = {}) =>
  fetch(`${url}/api/v1/projects`, {
    ...init,
    headers: { 'X-API-Key': key, 'Content-Type': 'application/json' },
  });
const projectsOf = async (key) => (await (await callApi(key)).json()).data.map(({ name }) => name).sort();

test("a team's admin makes a key, it reaches that team's rows alone, and a removed member can do nothing", async ({
  page,
  browser,
}) => {
  test.slow();
  const colleague = await browser.newPage();
  const colleagueEmail = await signUp(colleague);
  await foundTeam(colleague, 'Harbour', 'Lighthouse');

  // One person in two teams, which is where a personal key would read both.
  const adminEmail = await signUp(page);
  const otherTeam = await foundTeam(page, 'Meadow', 'Beehive');
  await page.goto(url);
  const team = await foundTeam(page, 'Orchard', 'Cider press');

  const reader = await createKey(page, 'Reporting', 'Read');
  expect(await projectsOf(reader)).toEqual(['Cider press']);
  const add = { method: 'POST', body: JSON.stringify({ name: 'Tree nursery' }) };
  expect((await callApi(reader, add)).status).toBe(403);

  await follow(page, 'Settings');
  await page.getByLabel('Role').selectOption('admin');
  await submit(page, 'Email', colleagueEmail, 'Add member');
  await colleague.goto(`${url}/teams/${team}`);
  const writer = await createKey(colleague, 'Deploys', 'Write');
  expect((await callApi(writer, add)).status).toBe(201);
  expect(await projectsOf(writer)).toEqual(['Cider press', 'Tree nursery']);
  const listOf = (id) => colleague.request.get(`${url}/api/nexus/keys/list?owner=tenant:${id}`);
  expect([(await listOf(team)).status(), (await listOf(otherTeam)).status()]).toEqual([200, 401]);
  // It would be a tenant of its own, with a fresh allowance.
  expect((await listOf(team.toUpperCase())).status()).toBe(401);

  await button(colleague, 'Revoke Reporting').click();
  await button(page, `Remove ${colleagueEmail}`).click();
  await expect(page.getByText(colleagueEmail)).toBeHidden();
  await button(colleague, 'Revoke key').click();
  await expect(colleague.getByRole('alertdialog')).toContainText('Sign in to manage these keys');
  expect((await listOf(team)).status()).toBe(401);
  // Their key acted as them.
  expect((await callApi(reader)).status).toBe(200);
  expect((await (await callApi(writer)).json()).code).toBe('NO_ACTING_USER');
  await colleague.close();

  await page.reload();
  await expect(page.getByRole('listitem').filter({ hasText: '1,000 requests a month' })).toContainText(
    '995 left',
  );
  await follow(page, 'API keys');
  await expect(button(page, 'Deploys')).toBeVisible();
  await expect(page.getByRole('row', { name: /Deploys/ })).toContainText('Rotate to mend');
  await expect(page.getByRole('row', { name: /Reporting/ })).toContainText(`Acts as ${adminEmail}`);
  await inspect(page, 'Workbench keys');
  await button(page, 'Deploys').click();
  await expect(page.getByRole('listbox')).toHaveCount(1);
  await expect(page.getByRole('table', { name: 'Requests' })).toContainText('POST /api/v1/projects');
  await expect(page.getByRole('table', { name: 'Events' })).toContainText(colleagueEmail);
  await expect(page.getByRole('status').filter({ hasText: 'has left' })).toContainText(
    'Rotating it will mend that',
  );
  await inspect(page, 'Workbench key');
  await button(page, 'Rotate Deploys').click();
  await button(page, 'Rotate key').click();
  expect(await projectsOf(await shown(page, 'API key'))).toEqual(['Cider press', 'Tree nursery']);
  await button(page, 'Done').click();
  await button(page, 'Revoke Deploys').click();
  await button(page, 'Revoke key').click();
  await expect(page.getByRole('alertdialog')).toBeHidden();
  expect((await callApi(writer)).status).toBe(401);
});

test("a team's admin buys a plan and a pack, a budget stops its key, and Stripe gets what was admitted", async ({
  page,
  browser,
}) => {
  test.slow();
  const member = await browser.newPage();
  const memberEmail = await signUp(member);
  await signUp(page);
  const team = await foundTeam(page, 'Quarry', 'Crane');
  const key = await createKey(page, 'Billed', 'Read');
  await follow(page, 'Settings');
  await submit(page, 'Email', memberEmail, 'Add member');
  const section = (name, on = page) => on.getByRole('region', { name });
  await expect(section('Plan and limits')).toContainText('On the free plan');

  // A Checkout page that was left open cannot be paid once there is a newer one.
  await button(page, 'Subscribe to Pro').click();
  await expect(button(page, 'Pay')).toBeVisible();
  const abandoned = page.url();
  await page.goBack();
  for (const offer of ['Subscribe to Pro', 'Buy a pack']) {
    await button(page, offer).click();
    await button(page, 'Pay').click();
    await expect(section('Plan and limits')).toContainText('On the pro plan');
  }
  expect((await fetch(abandoned, { method: 'POST' })).status).toBe(404);
  await expect(section('Plan and limits')).toContainText('Credits for requests10,000 left10,000 until');
  await button(page, 'Subscribe to Pro').click();
  await expect(page.getByText('This team already has a subscription')).toBeVisible();

  await button(page, 'Set a budget').click();
  await page.getByLabel('Amount').fill('3');
  await page.getByLabel('Amount').press('Enter');
  await expect(section('Budgets')).toContainText('3 requests a month3 left');
  for (let nth = 0; nth < 3; nth++) expect((await callApi(key)).status).toBe(200);
  const refused = await callApi(key);
  expect([refused.status, (await refused.json()).limit_of]).toEqual([429, 'budget']);

  const usageAtStripe = async () =>
    (await (await fetch(stripeUrl)).json())
      .filter(({ metadata }) => metadata.team_id === team)
      .map(({ usage }) => usage);
  await expect.poll(usageAtStripe, { timeout: 30_000 }).toEqual([{ api_requests: 3 }]);
  await page.reload();
  await expect(section('This month so far')).toContainText('requests3');
  await inspect(page, 'Workbench billing');

  await member.goto(page.url());
  await expect(section('Budgets', member)).toContainText('0 left3 used');
  await expect(member.getByRole('button', { name: /budget|Subscribe|Buy/ })).toHaveCount(0);
  await member.close();
});

/** Scrolls no further than a person must to reach the button, so that whatever appears below it is off screen. */
async function pressAtFootOfScreen(control) {
  await control.evaluate((element) => element.scrollIntoView({ block: 'end' }));
  await control.click();
}

/** A double click whose second click comes after the server has answered the first. */
async function slowDoubleClick(page, control, answered) {
  await control.hover();
  for (const clickCount of [1, 2]) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
    await answered();
  }
}

test('a key creates, filters and deletes a project from the reference page', async ({ page }) => {
  await signUp(page);
  const team = await foundTeam(page, 'Foundry', 'Anvil');
  const key = await createKey(page, 'Reference', 'Write');
  await follow(page, 'API reference');
  await page.getByLabel('API key').fill(key);

  async function open(route) {
    const operation = page.locator('details', { has: page.locator('summary', { hasText: `${route} ` }) });
    await operation.locator('summary').first().click();
    return operation;
  }
  async function answerOf(operation, status) {
    await expect(operation.getByRole('status')).toHaveText(`Status ${status}`);
    const [, body] = (await operation.getByLabel('Response').innerText()).split('\n\n');
    return body && JSON.parse(body);
  }
  async function send(operation, status) {
    await pressAtFootOfScreen(button(operation, 'Send request'));
    const answer = await answerOf(operation, status);
    await expect(operation.getByRole('status')).toBeInViewport({ ratio: 0.99 });
    await expect(operation.getByLabel('Response')).toBeInViewport({ ratio: 0.99 });
    return answer;
  }

  const create = await open('POST /projects');
  await create.getByLabel('Body').fill('{"name": {"text": "Bellows"}}');
  expect(JSON.stringify((await send(create, 400)).errors)).toContain('name');
  await create.getByLabel('Body').fill('{"name": "Bellows"}');
  await slowDoubleClick(page, button(create, 'Send request'), () => answerOf(create, 201));
  const project = await answerOf(create, 201);
  expect(project).toEqual({ id: expect.any(String), name: 'Bellows' });

  await page.setViewportSize(PHONE);
  const list = await open('GET /projects');
  expect((await send(list, 200)).data.map(({ name }) => name).sort()).toEqual(['Anvil', 'Bellows']);
  await button(list, 'Add filter').click();
  await list.getByLabel('Column').selectOption('name');
  await list.getByLabel('Value').fill('Bellows');
  expect((await send(list, 200)).data).toEqual([project]);

  const remove = await open('DELETE /projects/{id}');
  await remove.getByLabel('id', { exact: true }).fill(project.id);
  await send(remove, 204);
  await inspect(page, 'Workbench reference');
  await page.goto(`${url}/teams/${team}`);
  await expect(page.getByRole('listitem')).toHaveText(['Anvil']);
});

test('a double click or a second Enter makes one team and one project', async ({ page }) => {
  await signUp(page);
  await page.getByLabel('Team name').fill('Mill');
  await button(page, 'Create team').dblclick();
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Mill');

  // The action is held, so that the second Enter comes while it is under way.
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.route(page.url(), (route) => released.then(() => route.continue()));
  await page.getByLabel('Project name').fill('Wheel');
  for (let nth = 0; nth < 2; nth++) await page.keyboard.press('Enter');
  release();
  await expect(page.getByLabel('Project name')).toHaveValue('');
  // Next sends actions in turn, so a second Wheel would come before this.
  await submit(page, 'Project name', 'Sluice', 'Add project');
  await expect(page.getByRole('listitem')).toHaveText(['Sluice', 'Wheel']);
  await follow(page, 'Workbench');
  await expect(page.getByRole('listitem')).toHaveText(['Mill']);
});

test('a double click removes one member, and not the one who moves up into their row', async ({
  page,
  context,
}) => {
  const emails = [];
  for (const name of ['a', 'b', 'c']) {
    await context.clearCookies();
    emails.push(await signUp(page, `${name}-${randomUUID()}@example.com`));
  }
  await foundTeam(page, 'Bakery', 'Oven');
  await follow(page, 'Settings');
  for (const email of emails.slice(0, 2)) await submit(page, 'Email', email, 'Add member');
  // All of the page is on screen, so it does not scroll when it gets shorter.
  await page.setViewportSize({ width: 1024, height: 2000 });
  const isGone = () => expect(page.getByText(emails[0])).toBeHidden();
  await slowDoubleClick(page, button(page, `Remove ${emails[0]}`), isGone);
  await submit(page, 'Email', emails[0], 'Add member');
  await expect(page.getByRole('listitem').filter({ hasText: '@' })).toContainText(emails);
});

// Not the fixture's page: Chromium reports the lost connection as a console error.
test('a failure is a message on screen beside its button, and the page keeps what was typed', async ({
  browser,
}) => {
  const page = await browser.newPage({ viewport: PHONE });
  async function expectMessage(action, message) {
    await pressAtFootOfScreen(button(page, action));
    const alert = page.locator('form', { has: button(page, action) }).getByRole('alert');
    await expect(alert).toContainText(message);
    await expect(alert).toBeInViewport({ ratio: 0.99 });
  }

  const account = newAccount();
  await page.goto(url);
  await page.getByLabel('Email').fill(account.email);
  await page.getByLabel('Password').fill(account.password);
  await expectMessage('Sign in', 'Invalid login credentials');
  await button(page, 'Sign up').click();
  await page.getByLabel('Team name').fill('  ');
  await expectMessage('Create team', 'Give the team a name');

  // The stand-in for Stripe refuses a customer of this name.
  await foundTeam(page, 'Declined', 'Ledger');
  await follow(page, 'Settings');
  await expect(page.getByText('On the free plan')).toBeVisible();
  await expectMessage('Subscribe to Pro', 'nothing was charged');
  await expectMessage('Buy a pack', 'nothing was charged');
  await expect.poll(app.output).toContain('The stand-in refuses a customer of this name');
  await page.getByLabel('Email').fill('nobody@example.com');
  await expectMessage('Add member', 'Nobody has signed up');
  await expect(page.getByLabel('Email')).toHaveValue('nobody@example.com');
  await inspect(page, 'Workbench messages', [{ colorScheme: 'light', width: 320 }]);

  await follow(page, 'Projects');
  await page.getByLabel('Project name').fill('Unsent');
  await page.context().setOffline(true);
  await expectMessage('Add project', 'Check your connection');
  await page.context().setOffline(false);
  await page.context().clearCookies();
  await expectMessage('Add project', 'signed out');
  await expect(page.getByLabel('Project name')).toHaveValue('Unsent');
  await page.reload();
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Welcome');
  await page.close();
});

test("a third-party app's token for an admin makes no key", async ({ page, context }) => {
  await signUp(page);
  const team = await foundTeam(page, 'Tannery', 'Vat');
  const { jwtSecret } = readState(path.join(scratch, readdirSync(scratch)[0]));
  const [cookie] = await context.cookies();

  async function createKeyWith(claims) {
    const response = await fetch(`${url}/api/nexus/keys/generate`, {
      method: 'POST',
      headers: { Cookie: cookieWithClaims(cookie, claims, jwtSecret), 'Content-Type': 'application/json' },
      body: JSON.stringify({ owner: `tenant:${team}`, name: randomUUID(), scopes: ['projects.read'] }),
    });
    return response.status;
  }
  expect([await createKeyWith({}), await createKeyWith({ client_id: randomUUID() })]).toEqual([200, 401]);
});
