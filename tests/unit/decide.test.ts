import { expect, test } from 'vitest';
import { decide } from '../../lib/verdict/verify/decide';

const good = {
  id: 'key',
  name: 'Key',
  scopes: ['read', 'admin'],
  status: 'active',
  metadata: {},
  testMode: false,
  allowedIps: [],
  rateLimit: null,
  quotaLimit: null,
  quotaPeriod: null,
  expiresAt: null,
  limits: [],
  ownerId: 'owner',
  ownerType: 'user',
  ownerIsAdmin: false,
  ownerIsActive: true,
};
const ROLES = { editor: ['viewer', 'write'], viewer: ['read', 'editor'], sneaky: ['admin'] };
const judge = (key, rules = {}, serverMode = 'any') =>
  decide(
    { key: { ...good, ...key }, catalogue: { adminOnly: ['admin'], roles: ROLES } },
    { id: 'request', ip: '203.0.113.1' },
    { scopes: [], ...rules },
    serverMode,
  );

test('of several faults, the verdict names the first in order', () => {
  const faults = [
    ['KEY_REVOKED', { status: 'revoked' }],
    ['KEY_EXPIRED', { expired: true }],
    ['KEY_DISABLED', { status: 'disabled' }],
    ['OWNER_INACTIVE', { ownerIsActive: false }],
    ['WRONG_MODE', { testMode: true }],
    ['IP_NOT_ALLOWED', { allowedIps: ['192.0.2.0/24'] }],
    ['WRONG_OWNER', { ownerType: 'org' }],
    ['INSUFFICIENT_SCOPES', { scopes: [] }],
    ['VALID', {}],
  ];
  const verdicts = faults.map((_, first) => {
    const key = Object.assign(
      {},
      ...faults
        .slice(first)
        .reverse()
        .map(([, fault]) => fault),
    );
    return judge(key, { scopes: ['read'], mode: 'live', owner: 'user' }).code;
  });
  expect(verdicts).toEqual(faults.map(([code]) => code));
});

test("a route's mode cannot widen the server's", () => {
  expect(judge({ testMode: true }, { mode: 'any' }, 'live').code).toBe('WRONG_MODE');
  expect(judge({ testMode: true }, { mode: 'test' }, 'live').code).toBe('WRONG_MODE');
});

test("an admin-only scope lapses on a user's key while that user is no admin", () => {
  expect(judge({}).key.scopes).toEqual(['read']);
  expect(judge({ ownerIsAdmin: true }).key.scopes).toEqual(['read', 'admin']);
  expect(judge({ ownerType: 'org' }).key.scopes).toEqual(['read', 'admin']);
});

test('admin is not a wildcard', () => {
  expect(judge({ ownerIsAdmin: true }, { scopes: ['write'] }).code).toBe('INSUFFICIENT_SCOPES');
});

test('whatever plain SQL makes of a role, it ends, and leads to no admin-only scope', () => {
  expect(judge({ scopes: ['editor', 'constructor'] }).key.scopes).toEqual([
    'editor',
    'constructor',
    'viewer',
    'write',
    'read',
  ]);
  expect(judge({ scopes: ['sneaky'], ownerType: 'org' }).key.scopes).toEqual(['sneaky']);
});
