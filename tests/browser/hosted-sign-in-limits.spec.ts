import { signUp } from '../support';
import {
  ageSession,
  button,
  expect,
  expectKeysPage,
  newAccount,
  readSession,
  signIn,
  submitCredentials,
  tryToSignIn,
} from './fixtures';
import { comeFrom, LIMIT, newNetwork, notice, test } from './hosted-site';

test("one network's wrong passwords stop at the limit, and stall nobody else", async ({
  page,
  site,
  auth,
  address,
}) => {
  const [user, network] = [await signUp(), newNetwork()];
  for (let host = 1; host <= LIMIT + 1; host++) {
    await comeFrom(page, `${network}::${host}`);
    await tryToSignIn(page, { ...user, password: 'a guess' }, site.url);
    await notice(page, host <= LIMIT ? 'Wrong email or password.' : 'Too many attempts.');
  }
  await page.goto(`${site.url}/signup`);
  await submitCredentials(page, 'Sign up', newAccount());
  await notice(page, 'Too many attempts.');
  await page.goto(`${site.url}/auth/callback?type=recovery&token_hash=x`);
  await button(page, 'Continue').click();
  await notice(page, 'Too many attempts.');
  expect(auth.calls.filter(({ method }) => method === 'POST')).toHaveLength(LIMIT);

  await comeFrom(page, address);
  await signIn(page, user, site.url);
  await page.goto('about:blank');
  await comeFrom(page, `${network}::1`);
  await ageSession(page.context());
  await page.goto(`${site.url}/api-keys`);
  await expectKeysPage(page);
  expect(auth.calls.find(({ grant }) => grant === 'refresh_token').address).toBe(`${network}::1`);
});

test('with no address to go by, attempts are counted for each account', async ({ page, site }) => {
  await comeFrom(page, 'unknown');
  const account = newAccount();
  for (let attempt = 1; attempt <= LIMIT + 1; attempt++) {
    await tryToSignIn(page, account, site.url);
    await notice(page, attempt <= LIMIT ? 'Wrong email or password.' : 'Too many attempts.');
  }
  await signIn(page, await signUp(), site.url);
});

test('made-up cookies cannot use up the refreshes that Auth allows, and the limit ends no session', async ({
  page,
  context,
  site,
  auth,
  address,
}) => {
  await signIn(page, await signUp(), site.url);
  await page.goto('about:blank');
  const { cookie, ...session } = await readSession(context);
  const forged = Buffer.from(JSON.stringify({ ...session, expires_at: 1, refresh_token: 'made-up' }));
  const headers = {
    Cookie: `${cookie.name}=base64-${forged.toString('base64url')}`,
    'X-Forwarded-For': address,
  };
  for (let n = 0; n < 2 * LIMIT + 2; n++) await fetch(`${site.url}/api/me`, { headers });
  expect(auth.calls.filter(({ grant }) => grant === 'refresh_token')).toHaveLength(2 * LIMIT);
  await ageSession(context);
  await page.goto(`${site.url}/api-keys`);
  await notice(page, 'You have not been signed out.');
  expect(await readSession(context)).toMatchObject({ refresh_token: session.refresh_token });
});
