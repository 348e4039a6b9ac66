import { randomInt } from 'node:crypto';
import { startInstance } from '../support';
import { SECRET_KEY, startHostedAuth } from '../support/hosted-auth';
import { button, expect, test as base } from './fixtures';

export const LIMIT = 5;

export const startSite = (auth, env = {}) =>
  startInstance({
    SUPABASE_URL: auth.url,
    SUPABASE_SECRET_KEY: SECRET_KEY,
    TRUSTED_PROXY_HOPS: '1',
    SIGN_INS_PER_MINUTE: String(LIMIT),
    ...env,
  });

export const newNetwork = () =>
  `2001:db8:${randomInt(1, 65536).toString(16)}:${randomInt(1, 65536).toString(16)}`;
export const comeFrom = (page, from) => page.context().setExtraHTTPHeaders({ 'X-Forwarded-For': from });
export const notice = (page, text) => expect(page.getByText(text)).toBeVisible();

/** `site` is an instance behind a proxy, `auth` its stand-in for a hosted Auth, and `address` where the page comes from. */
export const test = base.extend({
  auth: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, run) => {
      const auth = await startHostedAuth();
      await run(auth);
      auth.stop();
    },
    { scope: 'worker' },
  ],
  site: [
    async ({ auth }, run) => {
      const site = await startSite(auth);
      await run(site);
      await site.stop();
    },
    { scope: 'worker' },
  ],
  address: [
    async ({ auth, page }, run) => {
      Object.assign(auth, { calls: [], captcha: false, mailer: undefined, profile: undefined });
      const address = `${newNetwork()}::1`;
      await comeFrom(page, address);
      await run(address);
    },
    { auto: true },
  ],
});

export async function savePassword(page, current?) {
  if (current) await page.getByLabel('Current password').fill(current);
  await page.getByLabel('New password', { exact: true }).fill('a different password');
  await button(page, 'Save password').click();
}
