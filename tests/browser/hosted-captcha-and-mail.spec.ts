import { signUp } from '../support';
import { authError, SECRET_KEY } from '../support/hosted-auth';
import {
  button,
  expect,
  expectKeysPage,
  newAccount,
  signOut,
  submitCredentials,
  tryToSignIn,
} from './fixtures';
import { notice, savePassword, startSite, test } from './hosted-site';

test('a captcha with no site key, and each way that mail fails, are named', async ({ page, site, auth }) => {
  auth.captcha = true;
  await tryToSignIn(page, await signUp(), site.url);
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
    auth,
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
    const guarded = await startSite(auth, {
      [setting]: 'site',
      SIGN_INS_PER_MINUTE: '20',
      LOG_LEVEL: 'debug',
    });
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
