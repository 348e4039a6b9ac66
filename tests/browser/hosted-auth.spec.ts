import { randomInt, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { freePort } from '../../cli/system/ports';
import { findNginx } from '../../scripts/programs';
import { launch, signUp, sql, startInstance, supabaseClient, tempDir, waitFor } from '../support';
import { authError, codeFor, SECRET_KEY, startHostedAuth } from '../support/hosted-auth';
import { addFactor, withClaims } from '../support/tokens';
import {
  ageSession,
  button,
  changeSession,
  expect,
  expectKeysPage,
  newAccount,
  readSession,
  signIn,
  signOut,
  submitCredentials,
  test,
} from './fixtures';
import { findViolations } from './inspect';

const LIMIT = 5;
let auth, site, address;

const startSite = (env = {}) =>
  startInstance({
    SUPABASE_URL: auth.url,
    SUPABASE_SECRET_KEY: SECRET_KEY,
    TRUSTED_PROXY_HOPS: '1',
    SIGN_INS_PER_MINUTE: String(LIMIT),
    ...env,
  });

const newNetwork = () => `2001:db8:${randomInt(1, 65536).toString(16)}:${randomInt(1, 65536).toString(16)}`;
const comeFrom = (page, from) => page.context().setExtraHTTPHeaders({ 'X-Forwarded-For': from });
const notice = (page, text) => expect(page.getByText(text)).toBeVisible();

test.beforeAll(async () => {
  auth = await startHostedAuth();
  site = await startSite();
});
test.beforeEach(async ({ page }) => {
  Object.assign(auth, { calls: [], captcha: false, mailer: undefined, profile: undefined });
  await comeFrom(page, (address = `${newNetwork()}::1`));
});
test.afterAll(async () => {
  await site?.stop();
  auth?.stop();
});

async function tryToSignIn(page, account) {
  await page.goto(`${site.url}/login`);
  await submitCredentials(page, 'Sign in', account);
}

async function savePassword(page, current?) {
  if (current) await page.getByLabel('Current password').fill(current);
  await page.getByLabel('New password', { exact: true }).fill('a different password');
  await button(page, 'Save password').click();
}

const passwordWorks = async ({ email }, password) =>
  !(await supabaseClient().auth.signInWithPassword({ email, password })).error;

test('a user with a second factor sees no page until they enter its code', async ({ page, context }) => {
  const user = await signUp();
  await addFactor(user, { name: 'Old phone' });
  const factor = await addFactor(user, { name: 'New phone' });
  await tryToSignIn(page, user);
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

test("a third-party app's token opens no page", async ({ page, context }) => {
  await signIn(page, await signUp(), site.url);
  await page.goto('about:blank');
  await changeSession(context, ({ access_token }) => ({
    access_token: withClaims(access_token, { client_id: randomUUID() }),
  }));
  await page.goto(`${site.url}/api-keys`);
  await expect(page).toHaveURL(`${site.url}/login`);
});

for (const name of ['Lite', 'a hosted project']) {
  test(`on ${name}, a session alone cannot set a password, even dressed as a recovery link`, async ({
    page,
    context,
  }) => {
    const url = name === 'Lite' ? '' : site.url;
    const user = await signUp();
    await signIn(page, user, url);
    await user.supabase.auth.resetPasswordForEmail(user.email);
    const { access_token, refresh_token } = await readSession(context);
    await page.goto(
      `${url}/auth/finish#${new URLSearchParams({ access_token, refresh_token, type: 'recovery' })}`,
    );
    await button(page, 'Continue').click();
    await savePassword(page);
    await notice(page, 'Enter your current password.');
    await savePassword(page, 'a guess');
    await notice(page, 'That is not your current password.');
    expect(await passwordWorks(user, user.password)).toBe(true);
    await savePassword(page, user.password);
    await expectKeysPage(page);
    expect(await passwordWorks(user, 'a different password')).toBe(true);
  });
}

test('an account with no password gets one by a link, which is proof for only a while', async ({
  page,
  context,
}) => {
  const user = await signUp();
  await user.supabase.auth.resetPasswordForEmail(user.email);
  const [{ recovery_token }] = await sql(
    'update auth.users set encrypted_password = null where id = $1 returning recovery_token',
    [user.id],
  );
  await page.goto(`${site.url}/auth/callback?type=recovery&token_hash=${recovery_token}`);
  await button(page, 'Continue').click();
  await expect(button(page, 'Save password')).toBeVisible();
  await expect(page.getByLabel('Current password')).toBeHidden();

  const { access_token } = await readSession(context);
  const amr = [{ method: 'otp', timestamp: Math.floor(Date.now() / 1000) - 16 * 60 }];
  await changeSession(context, () => ({ access_token: withClaims(access_token, { amr }) }));
  await savePassword(page);
  await notice(page, 'Enter your current password.');
  await changeSession(context, () => ({ access_token }));
  await savePassword(page);
  await expectKeysPage(page);
  expect(await passwordWorks(user, 'a different password')).toBe(true);
});

test("one network's wrong passwords stop at the limit, and stall nobody else", async ({ page }) => {
  const [user, network] = [await signUp(), newNetwork()];
  for (let host = 1; host <= LIMIT + 1; host++) {
    await comeFrom(page, `${network}::${host}`);
    await tryToSignIn(page, { ...user, password: 'a guess' });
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

test('with no address to go by, attempts are counted for each account', async ({ page }) => {
  await comeFrom(page, 'unknown');
  const account = newAccount();
  for (let attempt = 1; attempt <= LIMIT + 1; attempt++) {
    await tryToSignIn(page, account);
    await notice(page, attempt <= LIMIT ? 'Wrong email or password.' : 'Too many attempts.');
  }
  await signIn(page, await signUp(), site.url);
});

test('made-up cookies cannot use up the refreshes that Auth allows, and the limit ends no session', async ({
  page,
  context,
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

test('a captcha with no site key, and each way that mail fails, are named', async ({ page }) => {
  auth.captcha = true;
  await tryToSignIn(page, await signUp());
  await notice(page, 'set TURNSTILE_SITE_KEY or HCAPTCHA_SITE_KEY');
  auth.captcha = false;
  await page.goto(`${site.url}/forgot-password`);
  for (const [status, code, message, shown] of [
    [500, 'unexpected_failure', 'Error sending recovery email', 'check the SMTP settings'],
    [400, 'email_address_not_authorized', 'Email address is not authorized', 'only to the project’s team'],
    [429, 'over_email_send_rate_limit', 'email rate limit exceeded', 'all the email that it may this hour'],
    [429, 'over_email_send_rate_limit', 'you can only request this after 42 seconds.', 'Wait a minute'],
  ]) {
    auth.mailer = () => authError(status, code, message);
    await page.getByLabel('Email').fill(newAccount().email);
    await button(page, 'Send reset link').click();
    await notice(page, shown);
  }
});

/** A stand-in for a provider's script. Like the real one, it needs a frame and a call to its own origin. */
const widgetScript = (global, origin) => `
  window.${global} = {
    render(container, { sitekey, callback }) {
      const frame = Object.assign(document.createElement('iframe'), { src: '${origin}/frame', width: 300, height: 65 });
      frame.onload = () => fetch('${origin}/check').then(() => callback('solved-' + sitekey + Math.random()));
      return container.appendChild(frame);
    },
    remove: (frame) => frame.remove(),
  };
  window[new URL(document.currentScript.src).searchParams.get('onload')]();`;

for (const [global, setting, origin] of [
  ['turnstile', 'TURNSTILE_SITE_KEY', 'https://challenges.cloudflare.com'],
  ['hcaptcha', 'HCAPTCHA_SITE_KEY', 'https://js.hcaptcha.com'],
]) {
  test(`${global} is answered afresh on every form, and the secret key neither skips it nor shows`, async ({
    page,
    context,
  }) => {
    await context.route(/^https:/, (route) => {
      const url = route.request().url();
      if (!url.startsWith(`${origin}/`)) return route.abort();
      return url.includes('/api.js?')
        ? route.fulfill({ contentType: 'text/javascript', body: widgetScript(global, origin) })
        : route.fulfill({
            contentType: 'text/html',
            body: 'A captcha',
            headers: { 'Access-Control-Allow-Origin': '*' },
          });
    });
    const guarded = await startSite({ [setting]: 'site', SIGN_INS_PER_MINUTE: '20', LOG_LEVEL: 'debug' });
    const answer = page.locator('[name=captchaToken]');
    const solved = () => expect(answer).toHaveValue(/^solved-site/);
    try {
      auth.captcha = true;
      const account = newAccount();
      const html = await (await page.goto(`${guarded.url}/signup`)).text();
      await solved();
      await submitCredentials(page, 'Sign up', account);
      await expectKeysPage(page);
      await page.goto(`${guarded.url}/reset-password`);
      await solved();
      await savePassword(page, account.password);
      await expectKeysPage(page);
      await signOut(page);

      await solved();
      await submitCredentials(page, 'Sign in', account);
      await notice(page, 'Wrong email or password.');
      await solved();
      await page.getByLabel('Password').fill('a different password');
      await answer.evaluate((input) => {
        input.form.addEventListener('formdata', (event) => event.formData.set(input.name, 'forged'));
      });
      await button(page, 'Sign in').click();
      await notice(page, 'The captcha was not accepted.');

      await page.getByRole('link', { name: 'Forgot your password?' }).click();
      await expect(page).toHaveURL(/forgot-password/);
      for (const mailer of [
        () => authError(500, 'unexpected_failure', 'Error sending recovery email'),
        undefined,
      ]) {
        auth.mailer = mailer;
        await solved();
        await page.getByLabel('Email').fill(account.email);
        await button(page, 'Send reset link').click();
        await notice(page, mailer ? 'could not be sent' : 'Check your email');
      }
      expect(auth.calls.filter(({ admin }) => admin)).toEqual([]);
      expect(html + guarded.output()).not.toContain(SECRET_KEY);
    } finally {
      // Or the page would go on prefetching from a server that is gone.
      await page.goto('about:blank');
      await guarded.stop();
    }
  });
}

test("a social profile's session is refreshed through a default nginx", async ({ page, context }) => {
  const picture = `https://images.example.com/a/${'x'.repeat(110)}=s96-c`;
  const [name, id, user] = ['A Name of Ordinary Length', '1'.repeat(21), await signUp()];
  auth.profile = {
    avatar_url: picture,
    picture,
    name,
    full_name: name,
    email: user.email,
    sub: id,
    provider_id: id,
  };
  const [folder, port] = [tempDir(), await freePort()];
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  // 4k is the default wherever a memory page is that size.
  writeFileSync(
    `${folder}/nginx.conf`,
    `daemon off; pid ${folder}/pid; events {} http { access_log off; ${scratch.join('')}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${site.url}; proxy_buffer_size 4k; } } }`,
  );
  const nginx = launch(findNginx(), ['-c', `${folder}/nginx.conf`, '-p', folder, '-e', 'stderr']);
  try {
    const url = `http://127.0.0.1:${port}`;
    await waitFor(() => fetch(`${url}/api/health`).catch(() => false), 'nginx');
    await signIn(page, user, site.url);
    await page.goto('about:blank');
    for (const path of ['/api-keys', '/api/me']) {
      const old = await ageSession(context);
      const response = await context.request.get(url + path);
      expect(response.status()).toBe(200);
      expect((await readSession(context)).refresh_token).not.toBe(old.refresh_token);
    }
  } finally {
    await nginx.stop();
  }
});
