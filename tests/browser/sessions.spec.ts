import { signUp } from '../support';
import {
  ageSession,
  expect,
  expectKeysPage,
  readSession,
  signIn,
  signOut,
  submitCredentials,
  test,
} from './fixtures';

test('signing out ends the session, and the next person sees none of the keys', async ({ page, context }) => {
  const [first, second] = [await signUp(), await signUp()];
  await first.api('POST', '/api/keys/generate', { name: 'Private', scopes: [] });
  await page.goto('/');
  await submitCredentials(page, 'Sign in', first);
  await expect(page.getByText('Private')).toBeVisible();
  const { cookie } = await readSession(context);
  expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Lax', secure: false });

  await signOut(page);
  expect(await context.cookies()).toEqual([]);
  await page.route('**/api/keys/list*', () => undefined);
  await submitCredentials(page, 'Sign in', second);
  await expect(page.getByText('Loading keys')).toBeAttached();
  await expect(page.getByText('Private')).toBeHidden();

  await context.addCookies([cookie]);
  await page.goto('/api-keys');
  await expect(page).toHaveURL('/login');
});

test('a wrong password says so and keeps the email', async ({ page }) => {
  const { email } = await signUp();
  await page.goto('/login');
  await submitCredentials(page, 'Sign in', { email, password: 'not the password' });
  await expect(page.getByText('Wrong email or password.')).toBeVisible();
  await expect(page.getByLabel('Email')).toHaveValue(email);
});

test('sign-up names the field that is wrong', async ({ page }) => {
  await page.goto('/signup');
  await submitCredentials(page, 'Sign up', { email: 'nobody', password: 'short' });
  await expect(page.getByLabel('Email')).toHaveAccessibleDescription('Enter a valid email address.');
  await expect(page.getByLabel('Password')).toHaveAccessibleDescription('Use at least 8 characters.');
});

for (const path of ['/', '/login']) {
  test(`a cookie refreshed at ${path} survives the redirect`, async ({ page, context }) => {
    await signIn(page, await signUp());
    await page.goto('about:blank');
    const old = await ageSession(context);
    const response = await context.request.get(path, { maxRedirects: 0 });
    expect([response.status(), response.headers().location]).toEqual([307, '/api-keys']);
    expect(response.headers()['cache-control']).toContain('no-store');
    expect((await readSession(context)).refresh_token).not.toBe(old.refresh_token);
    await page.goto('/api-keys');
    await expectKeysPage(page);
  });
}

test('the cookie is Secure behind an https proxy', async ({ page, context }) => {
  await signIn(page, await signUp());
  await page.goto('about:blank');
  await ageSession(context);
  const response = await context.request.get('/', {
    maxRedirects: 0,
    headers: { 'X-Forwarded-Proto': 'https' },
  });
  expect(response.headers()['set-cookie']).toMatch(/; Secure/i);
});

test('`next` leads only to paths on this site', async ({ page, context }) => {
  await page.goto(`/login?next=${encodeURIComponent('/api-keys?from=mail')}`);
  await submitCredentials(page, 'Sign in', await signUp());
  await expect(page).toHaveURL('/api-keys?from=mail');

  for (const next of [
    'https://a.invalid',
    '//a.invalid',
    '/\\a.invalid',
    '/\t/a.invalid',
    '/.//a.invalid',
    'javascript:1',
  ]) {
    const response = await context.request.get('/login', { params: { next }, maxRedirects: 0 });
    expect(response.headers().location, next).toBe('/api-keys');
  }
});

test('a damaged cookie leads to the sign-in page', async ({ page, context }) => {
  await signIn(page, await signUp());
  await page.goto('about:blank');
  const { cookie } = await readSession(context);
  for (const value of ['nonsense', 'base64-%%%', 'base64-_w', 'base64-e30', cookie.value.slice(0, 200)]) {
    await context.addCookies([{ ...cookie, value }]);
    await page.goto('/api-keys');
    await expect(page, value).toHaveURL('/login');
    await expect(page.getByRole('heading')).toHaveText('Sign in');
  }
});
