import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test as base, expect } from '@playwright/test';
import { cookieOptions } from '../../lib/platform/supabase/cookies';
import { shared, signUp } from '../support';

export { expect };

/** Playwright's `test`, which also fails on a script error or a console error in the page. */
export const test = base.extend({
  page: async ({ page, context }, run) => {
    // What Playwright does not reset in a context that it reuses.
    await Promise.all([
      context.clearPermissions(),
      context.setOffline(false),
      context.setExtraHTTPHeaders({}),
    ]);
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => {
      // Chromium logs every refused API call, and some tests ask for one.
      const refusedCall = new URL(message.location().url || 'about:blank').pathname.startsWith('/api/');
      if (message.type() === 'error' && !refusedCall) errors.push(message.text());
    });
    await run(page);
    expect(errors).toEqual([]);
  },
  /** A webhook receiver on loopback. It keeps what it gets in `requests`, and answers `status`. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  receiver: async ({}, run) => {
    const receiver = { requests: [], status: 200 };
    const server = createServer(async (request, response) => {
      const body = Buffer.concat(await request.toArray()).toString();
      receiver.requests.push({ body, headers: request.headers });
      response.writeHead(receiver.status).end();
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    await run(Object.assign(receiver, { url: `http://127.0.0.1:${server.address().port}/hook` }));
    server.close().closeAllConnections();
  },
});

export const newAccount = () => ({ email: `${randomUUID()}@example.com`, password: randomUUID() });

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });

export async function submitCredentials(page, action, { email, password }) {
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password').fill(password);
  await button(page, action).click();
}

export const expectKeysPage = (page) =>
  expect(page.getByRole('heading', { level: 1 })).toHaveText('API keys');

export async function tryToSignIn(page, user, url = '') {
  await page.goto(`${url}/login`);
  await submitCredentials(page, 'Sign in', user);
}

export async function signIn(page, user, url?) {
  await tryToSignIn(page, user, url);
  await expectKeysPage(page);
}

const sessionCookie = (session) => `base64-${Buffer.from(JSON.stringify(session)).toString('base64url')}`;

/** Gives the browser the session that a user got by signing up, for tests that are not about signing in. */
export async function openAs(page, { session }, path = '/api-keys') {
  const { name } = cookieOptions(shared.env);
  const value = sessionCookie(session);
  await page.context().addCookies([{ name, value, url: shared.url, httpOnly: true, sameSite: 'Lax' }]);
  await page.goto(path);
  await expect(page.getByRole('button', { name: 'Account menu' })).toBeVisible();
  await expect(page.getByText(/^Loading/)).toHaveCount(0);
}

export async function openAsNewUser(page, create = signUp, path?) {
  const user = await create();
  await openAs(page, user, path);
  return user;
}

export const shown = (page, label) => page.getByRole('group', { name: label }).getByRole('code').innerText();

export async function confirmFromMenu(page, action, thing = 'key') {
  await page.getByRole('button', { name: 'More actions' }).click();
  await page.getByRole('menuitem', { name: action }).click();
  await button(page, `${action} ${thing}`).click();
  await expect(page.getByRole('alertdialog')).toBeHidden();
}

export async function signOut(page) {
  await page.getByRole('button', { name: 'Account menu' }).click();
  await page.getByRole('menuitem', { name: 'Sign out' }).click();
  await expect(page).toHaveURL(/\/login$/);
}

export async function readSession(context) {
  const cookie = (await context.cookies()).find(({ name }) => name.endsWith('-session'));
  return cookie && { cookie, ...JSON.parse(Buffer.from(cookie.value.slice('base64-'.length), 'base64url')) };
}

/** Overwrites parts of the stored session, and gives it as it was. */
export async function changeSession(context, changes) {
  const { cookie, ...session } = await readSession(context);
  await context.addCookies([{ ...cookie, value: sessionCookie({ ...session, ...changes(session) }) }]);
  return session;
}

/** Makes the stored session look an hour old, so that the next request has to refresh it. */
export const ageSession = (context) => changeSession(context, () => ({ expires_at: 1 }));

/** A row of the scope picker. */
export const scopeRow = (scope, resource) => scope.getByRole('radiogroup', { name: resource, exact: true });

export const chooseScope = (scope, resource, level) =>
  scopeRow(scope, resource).getByRole('radio', { name: level }).check();
