import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, listen } from '../../cli/system/ports';
import { jsonClient, signUp, startInstance, supabaseClient } from '../support';
import { claimsOf } from '../support/tokens';

/** A project with signing keys publishes them, and its tokens are then checked without asking Supabase Auth. */
async function startProjectWithSigningKey() {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const header = { alg: 'ES256', kid: randomUUID() };
  const keys = [{ ...publicKey.export({ format: 'jwk' }), ...header }];
  const server = createServer((request, response) => {
    response.writeHead(request.url.endsWith('/jwks.json') ? 200 : 404).end(JSON.stringify({ keys }));
  });
  const port = await freePort();
  await listen(server, port);
  onTestFinished(() => server.close().closeAllConnections());

  function resign(token) {
    const parts = [header, claimsOf(token)].map((part) => Buffer.from(JSON.stringify(part)));
    const signed = parts.map((part) => part.toString('base64url')).join('.');
    const signature = sign('sha256', Buffer.from(signed), { key: privateKey, dsaEncoding: 'ieee-p1363' });
    return `${signed}.${signature.toString('base64url')}`;
  }
  return { url: `http://127.0.0.1:${port}`, resign };
}

test('a sign-in that Supabase Auth has ended is refused at once, though its token has yet to expire', async () => {
  const project = await startProjectWithSigningKey();
  const [site, user] = await Promise.all([startInstance({ SUPABASE_URL: project.url }), signUp()]);
  onTestFinished(() => site.stop());
  const elsewhere = (await supabaseClient().auth.signInWithPassword(user)).data.session.access_token;
  const statusOf = async (token) => {
    const api = jsonClient({ Authorization: `Bearer ${project.resign(token)}` }, site.url);
    return (await api('GET', '/api/me')).status;
  };
  expect(await statusOf(elsewhere)).toBe(200);

  await user.supabase.auth.signOut({ scope: 'others' });
  expect([await statusOf(user.token), await statusOf(elsewhere)]).toEqual([200, 401]);
});
