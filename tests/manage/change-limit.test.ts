import { expect, test } from 'vitest';
import {
  createKey,
  createOrg,
  inParallel,
  ok,
  setAdmin,
  signUp,
  sql,
  statusesOf,
  verdictOf,
} from '../support';

test('past 600 changes a minute a user and their keys get 429, but can still read and revoke', async () => {
  const user = await signUp();
  const manager = await createKey(user, { scopes: ['keys.read', 'keys.write'] });
  const other = await createKey(user);
  // All but ten of the minute's allowance, as if it had just been spent.
  await sql('select from eco_private.take_rate_limits($1, $2, $3, 60000)', [
    [`changes:${manager.owner.id}`],
    [600],
    [588],
  ]);

  const rename = (actor, nth) => actor.api('PATCH', `/api/keys/${other.id}`, { name: `Name ${nth}` });
  expect(await statusesOf(inParallel(16, (nth) => rename(nth % 2 ? user : manager, nth)))).toEqual({
    200: 10,
    429: 6,
  });
  const refused = await user.api('POST', '/api/webhooks', { url: 'https://hook.invalid', enabled: false });
  expect(refused.body).toMatchObject({ code: 'RATE_LIMITED', error: expect.stringContaining('600 changes') });
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(0);
  for (const actor of [user, manager]) {
    const { headers } = await rename(actor, 0);
    expect([headers.get('x-ratelimit-limit'), headers.get('x-ratelimit-remaining')]).toEqual(['600', '0']);
  }
  const events = await ok(user.api('GET', '/api/audit-logs?kind=changes'));
  expect(events.events).toHaveLength(12);

  await ok(manager.api('POST', '/api/keys/revoke', { key_id: other.id }));
  expect(await verdictOf(other)).toBe('KEY_REVOKED');
  await createKey(await signUp());
  await createOrg(await setAdmin(user));
});
