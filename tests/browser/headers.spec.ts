import { expect, test } from '@playwright/test';

test('pages have the security headers and a fresh nonce, and the API runs no middleware', async ({
  request,
}) => {
  const nonces = new Set();
  const paths = ['/login', '/docs', '/docs', '/nowhere'];
  for (const path of paths) {
    const response = await request.get(path);
    const headers = response.headers();
    expect(headers).toMatchObject({
      'x-content-type-options': 'nosniff',
      'x-frame-options': 'DENY',
      'referrer-policy': 'same-origin',
    });
    expect(headers['strict-transport-security']).toBeUndefined();
    const [, nonce] = /script-src 'self' 'nonce-(\S+)' 'strict-dynamic';/.exec(
      headers['content-security-policy'],
    );
    const scripts = (await response.text()).match(/<script[^>]*>/g);
    expect(scripts.filter((script) => !script.includes(`nonce="${nonce}"`))).toEqual([]);
    nonces.add(nonce);
  }
  expect(nonces.size).toBe(paths.length);

  const secure = await request.get('/login', { headers: { 'X-Forwarded-Proto': 'https' } });
  expect(secure.headers()['strict-transport-security']).toContain('max-age');
  expect((await request.get('/api/health')).headers()['content-security-policy']).toBeUndefined();
});

test('markup that found its way into a page cannot run', async ({ page }) => {
  await page.goto('/login');
  const outcome = await page.evaluate(
    () =>
      new Promise((resolve) => {
        window.ran = () => resolve('ran');
        document.addEventListener('securitypolicyviolation', () => resolve('blocked'));
        document.body.insertAdjacentHTML('beforeend', '<img src="/nowhere" onerror="ran()">');
      }),
  );
  expect(outcome).toBe('blocked');
});
