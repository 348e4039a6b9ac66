import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { freePort } from '../../cli/system/ports';
import { findNginx } from '../support/programs';
import { launch, signUp, tempDir, waitFor } from '../support';
import { withClaims } from '../support/tokens';
import { ageSession, changeSession, expect, readSession, signIn } from './fixtures';
import { test } from './hosted-site';

test("a third-party app's token opens no page", async ({ page, context, site }) => {
  await signIn(page, await signUp(), site.url);
  await page.goto('about:blank');
  await changeSession(context, ({ access_token }) => ({
    access_token: withClaims(access_token, { client_id: randomUUID() }),
  }));
  await page.goto(`${site.url}/api-keys`);
  await expect(page).toHaveURL(`${site.url}/login`);
});

test("a social profile's session is refreshed through a default nginx", async ({
  page,
  context,
  site,
  auth,
}) => {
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
