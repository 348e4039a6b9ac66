import { closeConnections, verifyKey } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { errorResponse } from '../../lib/platform/http/respond';
import { Instance } from '../../lib/platform/instance/instance';
import { requireToken } from '../../lib/manage/operations/operator-token';
import { spellingsOf } from '../../lib/verdict/verify/read-key';
import { scrub } from '../../lib/verdict/verify/scrub';
import { createKey, jsonClient, ok, shared, signUp, signUpAdmin, verdictOf } from '../support';

const scheduled = new Instance({ cronSecret: 'a-secret-for-the-scheduler-0123456789' });

let user, key, service;
beforeAll(async () => {
  user = await signUp();
  key = await createKey(user, { scopes: ['keys.read'] });
  service = await createKey(await signUpAdmin(), { owner: 'system', scopes: ['keys.verify'] });
});
afterAll(closeConnections);

const verify = (body) => ok(service.api('POST', '/api/keys/verify', body));
const lastLog = async ({ id }) => (await ok(user.api('GET', `/api/keys/${id}/logs`))).logs[0];
const basic = (text) => `Basic ${btoa(text)}`;

const FORMS = Object.entries({
  Token: (text) => `Token ${text}`,
  'Api-Key': (text) => `Api-Key ${text}`,
  'a Basic name': (text) => basic(`${text}:`),
  'a Basic password': (text) => basic(`api:${text}`),
});

test.each(FORMS)('a key sent as %s is read wherever keys are', async (_, form) => {
  const own = await createKey(user, { scopes: ['keys.read'] });
  const Authorization = form(own.key);
  for (const route of ['secure/ping', 'keys/list', 'keys/authorize'])
    expect((await jsonClient({ Authorization })('GET', `/api/${route}`)).status, route).toBe(200);
  expect((await verify({ key: Authorization })).code).toBe('VALID');
  expect((await verifyKey(Authorization)).code).toBe('VALID');
});

test('a leak may be reported in any of those forms', async () => {
  const leaked = await Promise.all(FORMS.map(() => createKey(user)));
  const keys = FORMS.map(([, form], at) => form(leaked[at].key));
  await ok(jsonClient()('POST', '/api/keys/report-leak', { keys }));
  for (const each of leaked) expect(await verdictOf(each)).toBe('KEY_REVOKED');
});

test("an operator's token is read under the same schemes, and a wrong one is called invalid", () => {
  const challenge = (Authorization) => {
    try {
      return requireToken(
        scheduled.config,
        new Request('http://localhost', { headers: { Authorization } }),
        'CRON_SECRET',
      );
    } catch (error) {
      return errorResponse(scheduled, error, 'id').headers.get('www-authenticate');
    }
  };
  for (const [, form] of FORMS.slice(0, 3))
    expect(challenge(form(scheduled.config.CRON_SECRET))).toBeUndefined();
  expect(challenge('Bearer wrong')).toContain('error="invalid_token"');
  expect(challenge('')).toBe('Bearer realm="api", ApiKey realm="api"');
});

test("X-API-Key wins over a client's stray Authorization, which cannot strike its path from the log", async () => {
  for (const Authorization of ['Bearer undefined', basic('staff:'), 'Bearer /api/secure/ping'])
    await ok(jsonClient({ Authorization, 'X-API-Key': key.key })('GET', '/api/secure/ping'));
  expect((await lastLog(key)).endpoint).toBe('/api/secure/ping');
});

test('the log never shows the base64 of a key sent in Basic', async () => {
  const Authorization = basic(`???:${key.key}`);
  await ok(jsonClient({ Authorization, 'User-Agent': Authorization })('GET', '/api/secure/ping'));
  expect((await lastLog(key)).user_agent).toMatch(/^Basic \[redacted\]=*$/);
  await verify({ key: Authorization, user_agent: `also ${Authorization}` });
  expect((await lastLog(key)).user_agent).toMatch(/^also Basic \[redacted\]=*$/);
  const short = basic('imported:');
  expect(scrub(short, spellingsOf(['imported'], short), 100)).toBe('Basic [redacted]');
});

test('a challenge says what was wrong, and nothing when no key was sent', async () => {
  const challenge = (details) => `Bearer realm="api"${details}, ApiKey realm="api"`;
  const lacking = (scopes) => `, error="insufficient_scope", scope="${scopes}"`;
  for (const [sent, route, details] of [
    ['', 'secure/leads', ''],
    ['', 'keys/generate', ''],
    ['wrong', 'secure/leads', ', error="invalid_token"'],
    ['wrong', 'keys/generate', ', error="invalid_token"'],
    ['eyJhbGciOiJIUzI1NiJ9.e30.c2lnbmF0dXJl', 'keys/generate', ', error="invalid_token"'],
    [key.key, 'secure/leads', lacking('leads.write contacts.read')],
    [key.key, 'keys/generate', lacking('keys.write')],
    [key.key, 'keys/authorize?scopes=read,write', lacking('read write')],
  ]) {
    const { headers } = await jsonClient({ 'X-API-Key': sent })('POST', `/api/${route}`);
    expect(headers.get('www-authenticate'), route).toBe(challenge(details));
  }
  expect((await verify({ key: key.key, scopes: ['read'] })).headers).toMatchObject({
    'WWW-Authenticate': challenge(lacking('read')),
    'Cache-Control': 'no-store',
  });
});

test('the headers that a service passes on keep its answer out of caches', async () => {
  for (const { headers } of [await verify({ key: key.key }), await verifyKey(key.key)])
    expect(headers['Cache-Control']).toBe('private, no-store');
});

test("a client's address may have a port or brackets", async () => {
  const own = await createKey(user, { allowed_ips: ['203.0.113.7', '2001:db8::1'] });
  for (const [ip, logged] of [
    ['203.0.113.7:50412', '203.0.113.7'],
    [' [2001:db8::1]:443', '2001:db8::1'],
    ['[::ffff:203.0.113.7]', '203.0.113.7'],
  ]) {
    const request = new Request('http://localhost', { headers: { 'X-API-Key': own.key } });
    const verdicts = [verify({ key: own.key, ip }), verifyKey(own.key, { ip }), verifyKey(request, { ip })];
    for (const { code } of await Promise.all(verdicts)) expect(code).toBe('VALID');
    expect((await lastLog(own)).ip).toBe(logged);
  }
  expect((await verify({ key: own.key, ip: '203.0.113.8:50412' })).code).toBe('IP_NOT_ALLOWED');
});

test('a CSV starts with a byte-order mark only when asked', async () => {
  const headers = { Authorization: `Bearer ${user.token}` };
  for (const route of ['audit-logs', `keys/${key.id}/logs`]) {
    for (const [query, start] of [
      ['&bom=true', '\uFEFFid,'],
      ['&bom=false', 'id,'],
      ['', 'id,'],
    ]) {
      const response = await fetch(`${shared.url}/api/${route}?format=csv${query}`, { headers });
      expect(
        Buffer.from(await response.arrayBuffer())
          .toString()
          .slice(0, start.length),
      ).toBe(start);
    }
  }
});
