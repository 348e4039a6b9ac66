import { cpSync } from 'node:fs';
import { launch, READY, removeDir, tempDir } from '../support';
import { installByLinks } from '../support/linked-install';
import { button, chooseScope, expect, newAccount, shown, submitCredentials, test } from './fixtures';
import { inspect } from './inspect';

let app, folder, url, stripeUrl;
test.beforeAll(async () => {
  test.setTimeout(400_000);
  folder = tempDir();
  cpSync('examples/saas', folder, { recursive: true });
  await installByLinks(folder);
  app = launch('npm', ['run', 'example:saas', '--', folder], { env: { ...process.env, PORT: '0' } });
  [, url] = await app.waitForOutput(READY, 390_000);
  [, stripeUrl] = await app.waitForOutput(/stand-in for Stripe .* at (http:\S+)\n/);
});
test.afterAll(async () => {
  await app?.stop();
  removeDir(folder);
});

async function signUp(page) {
  const account = newAccount();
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
  await button(page, 'Create key').click();
  await page.getByLabel('Name').fill(name);
  await chooseScope(page, 'projects', level);
  await page.getByLabel('Name').press('Enter');
  const key = await shown(page, 'API key');
  await button(page, 'Done').click();
  return key;
}

const callApi = (key, init = {}) =>
  fetch(`${url}/api/v1/projects`, { ...init, headers: { 'X-API-Key': key } });
const projectsOf = async (key) => (await (await callApi(key)).json()).projects.map(({ name }) => name).sort();

test("a team's admin makes a key in the app's settings, it reaches that team's rows alone, and a removed member can do nothing", async ({
  page,
  browser,
}) => {
  test.slow();
  const colleague = await browser.newPage();
  const colleagueEmail = await signUp(colleague);
  await foundTeam(colleague, 'Harbour', 'Lighthouse');

  // One person in two teams, which is where a personal key would read both.
  await signUp(page);
  const otherTeam = await foundTeam(page, 'Meadow', 'Beehive');
  await page.goto(url);
  const team = await foundTeam(page, 'Orchard', 'Cider press');
  await page.getByRole('link', { name: 'Settings' }).click();
  await expect(page.getByText('No API keys yet')).toBeVisible();

  const reader = await createKey(page, 'Reporting', 'Read');
  expect(await projectsOf(reader)).toEqual(['Cider press']);
  const add = { method: 'POST', body: JSON.stringify({ name: 'Tree nursery' }) };
  expect((await callApi(reader, add)).status).toBe(403);

  await page.getByLabel('Role').selectOption('admin');
  await submit(page, 'Email', colleagueEmail, 'Add member');
  await colleague.goto(`${url}/teams/${team}/settings`);
  const writer = await createKey(colleague, 'Deploys', 'Write');
  expect((await callApi(writer, add)).status).toBe(201);
  expect(await projectsOf(writer)).toEqual(['Cider press', 'Tree nursery']);
  const listOf = (id) => colleague.request.get(`${url}/api/nexus/keys/list?owner=tenant:${id}`);
  expect([(await listOf(team)).status(), (await listOf(otherTeam)).status()]).toEqual([200, 401]);

  await button(colleague, 'Revoke Reporting').click();
  await button(page, `Remove ${colleagueEmail}`).click();
  await expect(page.getByText(colleagueEmail)).toBeHidden();
  await button(colleague, 'Revoke key').click();
  await expect(colleague.getByRole('alertdialog')).toContainText('Sign in to manage these keys');
  expect((await listOf(team)).status()).toBe(401);
  expect([(await callApi(reader)).status, (await callApi(writer)).status]).toEqual([200, 200]);
  await colleague.close();

  await page.reload();
  await expect(button(page, 'Deploys')).toBeVisible();
  await expect(page.getByRole('listitem').filter({ hasText: '1,000 requests a month' })).toContainText(
    '995 left',
  );
  await inspect(page, 'Workbench keys');
  await button(page, 'Deploys').click();
  await expect(page.getByRole('listbox')).toHaveCount(2);
  await expect(page.getByRole('table', { name: 'Requests' })).toContainText('POST /api/v1/projects');
  await expect(page.getByRole('table', { name: 'Events' })).toContainText(colleagueEmail);
  await inspect(page, 'Workbench key');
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
  await page.getByRole('link', { name: 'Settings' }).click();
  await submit(page, 'Email', memberEmail, 'Add member');
  const key = await createKey(page, 'Billed', 'Read');
  const section = (name, on = page) => on.getByRole('region', { name });
  await expect(section('Plan and limits')).toContainText('On the free plan');

  // A Checkout page that was left open cannot be paid once there is a newer one.
  await button(page, 'Subscribe to Pro').click();
  await expect(button(page, 'Pay')).toBeVisible();
  const abandoned = page.url();
  await page.goto(`${url}/teams/${team}/settings`);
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
