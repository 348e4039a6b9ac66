import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { nexusKeysOn } from '../../lib/entries/nexus-keys';
import { Instance } from '../../lib/platform/instance/instance';
import { routeFor } from '../../lib/manage/operations/routes';
import { OPERATIONS } from '../../lib/manage/operations/table';
import { createKey, ok, shared, signUpAdmin } from '../support';
import { callRoute, limit } from '../support/plans';
import { startRelay } from '../support/relay';

test('with every kind of limit, a known key takes two round trips in a guarded route and one with no handler', async () => {
  const relay = await startRelay(shared.env.DATABASE_URL);
  const instance = new Instance({ databaseUrl: relay.url });
  const nexus = nexusKeysOn(instance);
  onTestFinished(() => nexus.close().then(relay.stop));
  const admin = await signUpAdmin();
  const service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'] });
  const owner = `tenant:${randomUUID()}`;
  await ok(
    admin.api('PATCH', `/api/owners/${owner}`, {
      limits: [limit(99, 'second'), limit(99, 'month'), limit(99, 'day', 'tokens')],
    }),
  );
  const key = await createKey(admin, { owner, quota: { limit: 99, period: 'day' } });
  const { authorizeGET, verify } = OPERATIONS.verification;
  const spend = { tokens: 1 };
  const { key: verified } = await nexus.verifyKey(key.key);

  const trips = {};
  for (const [name, call] of Object.entries({
    guarded: () =>
      callRoute(
        nexus.requireScopes([], { spend })(() => new Response()),
        key,
      ),
    verifyKey: () => nexus.verifyKey(key.key, { spend }),
    refused: () => nexus.verifyKey(key.key, ['write']),
    forwardAuth: () => callRoute(routeFor(instance, authorizeGET), key),
    verifyRoute: () =>
      callRoute(routeFor(instance, verify), service, {
        method: 'POST',
        body: JSON.stringify({ key: key.key, spend }),
      }),
    withKeyOwner: () =>
      nexus.withKeyOwner(verified, (db) => db.selectNoFrom((it) => it.lit(1).as('one')).execute()),
  })) {
    await call();
    relay.sent.length = 0;
    await call();
    trips[name] = relay.sent.length;
  }
  expect(trips).toEqual({
    guarded: 2,
    verifyKey: 1,
    refused: 1,
    forwardAuth: 1,
    verifyRoute: 1,
    withKeyOwner: 3,
  });
});
