import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { expect, onTestFinished, test } from 'vitest';
import { inParallel, ok, rotateKey, shared, signUpAdmin, verdictOf } from '../support';
import { runTraffic } from '../support/traffic';

test('of 300 keys revoked, disabled or rotated under load, none admits a request that started after the answer', async () => {
  const admin = await signUpAdmin();
  const urls = [shared.url, shared.redisInstanceUrl];
  const changes = [
    (key, url) => ok(admin.api('POST', `${url}/api/keys/revoke`, { key_id: key.id })),
    (key, url) => ok(admin.api('PATCH', `${url}/api/keys/${key.id}`, { enabled: false })),
    (key) => rotateKey(admin, key, 0),
  ];
  const nexus = createNexusKeys();
  onTestFinished(nexus.close);
  // An owner for each lane, since one owner's changes take turns.
  const spare = await inParallel(4, async () => {
    const [owner, keys] = [`tenant:${randomUUID()}`, []];
    const fields = { owner, scopes: [], rate_limit_per_minute: 1_000_000 };
    while (keys.length < 76) keys.push(await nexus.admin.keys.create({ ...fields, name: randomUUID() }));
    return keys;
  });
  const current = spare.map((keys) => keys.pop());
  const traffic = runTraffic(urls, (nth) => current[nth % 4], 6);
  const verdicts = new Set();

  await inParallel(4, async (lane) => {
    for (let round = 0; round < 75; round++) {
      const key = current[lane];
      const [here, there] = round % 2 ? urls : urls.toReversed();
      expect(await verdictOf(key, there)).toBe('VALID');
      await changes[round % 3](key, here);
      key.stoppedAt = performance.now();
      verdicts.add(await verdictOf(key, there));
      current[lane] = spare[lane].pop();
    }
  });
  await traffic.stop();
  expect(verdicts).toEqual(new Set(['KEY_REVOKED', 'KEY_DISABLED', 'KEY_EXPIRED']));
  const late = traffic.answers.filter((answer) => answer.startedAt > answer.key.stoppedAt);
  expect(late.length).toBeGreaterThan(100);
  expect(late.filter((answer) => answer.status !== 401)).toEqual([]);
});
