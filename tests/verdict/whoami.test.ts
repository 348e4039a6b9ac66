import { createNexusKeys } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import { jsonClient, ok, shared, verdictOf, withKey } from '../support';
import { createCustomer, limit } from '../support/plans';

const nexus = createNexusKeys();
afterAll(nexus.close);

test.each([
  ['Postgres', () => shared.url],
  ['Redis', () => shared.redisInstanceUrl],
])(
  'in %s, a key that has spent everything learns so, and asking counts toward windows only',
  async (_, url) => {
    const { id, plan, newKey, topUp, usage } = await createCustomer(nexus, [limit(1, 'month')]);
    await topUp('tokens', 7);
    const key = await newKey({
      scopes: ['read'],
      expires_in_days: 3,
      rate_limit_per_minute: 3,
      quota: { limit: 1, period: 'day' },
      metadata: { private: 1 },
    });
    const whoami = () => withKey(key.key, url())('GET', '/api/keys/whoami');
    expect(await verdictOf(key, url())).toBe('VALID');
    const resets_at = expect.any(String);
    expect(await ok(whoami())).toEqual({
      id: key.id,
      name: key.name,
      acting_user: null,
      scopes: ['read'],
      test_mode: false,
      expires_at: key.expires_at,
      owner: { id, type: 'tenant' },
      plan,
      quota: { limit: 1, period: 'day', remaining: 0, resets_at },
      limits: [
        { ...limit(3, 'minute'), holder: 'key', used: 2, remaining: 1, resets_at },
        { ...limit(1, 'month'), holder: 'owner', used: 1, remaining: 0, resets_at },
      ],
      credits: { tokens: 7 },
    });
    expect([(await whoami()).status, (await whoami()).body.code]).toEqual([200, 'RATE_LIMITED']);
    expect([await usage('requests'), await usage('cost')]).toEqual([1, 1]);
    expect((await jsonClient()('GET', '/api/keys/whoami')).status).toBe(401);
  },
);
