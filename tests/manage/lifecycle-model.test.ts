import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ok, passTime, signUp, withKey } from '../support';

const HOUR = 3600;
const target = fc.nat(20);
const name = fc.constantFrom('a', 'A', 'b', 'c', 'd');
const step = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      do: fc.constant('create'),
      name,
      days: fc.constantFrom(undefined, 1, 3),
      reads: fc.boolean(),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({ do: fc.constant('rotate'), target, hours: fc.constantFrom(0, 2, 48) }),
  },
  { weight: 2, arbitrary: fc.record({ do: fc.constant('enable'), target, enabled: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constant('wait'), hours: fc.constantFrom(1, 23, 49) }) },
  fc.record({ do: fc.constant('edit'), target, name, reads: fc.boolean() }),
  fc.record({ do: fc.constantFrom('revoke', 'delete'), target }),
);

const scopesFor = (reads) => (reads ? ['leads.read'] : []);

/** The model: what must be true of a key, from what was done to it. `left` is its hours to expiry. */
function expectedVerdict(key) {
  if (key.deleted) return 'INVALID_KEY';
  if (key.revoked) return 'KEY_REVOKED';
  if (key.left <= 0) return 'KEY_EXPIRED';
  if (!key.enabled) return 'KEY_DISABLED';
  return key.reads ? 'VALID' : 'INSUFFICIENT_SCOPES';
}

const isOver = (key) => key.deleted || key.revoked || key.left <= 0;
const isCurrent = (key) => !isOver(key) && !key.rotated;

/** Does one step to the product and to the model, checking that the product allows just what the model does. */
async function apply(api, keys, action) {
  const key = keys[action.target % keys.length];
  if ('target' in action && !key) return;
  const taken = keys.some(
    (other) => other !== key && isCurrent(other) && other.name.toLowerCase() === action.name?.toLowerCase(),
  );
  async function attempt(request, refused, change) {
    const { status, body } = await api(...request);
    expect(status).toBe(key?.deleted ? 404 : refused ? 409 : 200);
    if (status === 200) change(body);
  }

  const { name, reads, enabled, days, hours } = action;
  const path = `/api/keys/${key?.id}`;
  switch (action.do) {
    case 'create': {
      const life = days ? days * 24 : Infinity;
      return attempt(
        ['POST', '/api/keys/generate', { name, scopes: scopesFor(reads), expires_in_days: days }],
        taken,
        (made) => keys.push({ id: made.id, key: made.key, name, reads, enabled: true, life, left: life }),
      );
    }
    case 'rotate':
      return attempt(
        ['POST', '/api/keys/rotate', { key_id: key.id, grace_seconds: hours * HOUR }],
        !isCurrent(key),
        (made) => {
          keys.push({ ...key, id: made.id, key: made.key, left: key.life });
          Object.assign(key, { rotated: true, left: Math.min(key.left, hours) });
        },
      );
    case 'edit':
      return attempt(
        ['PATCH', path, { name, scopes: scopesFor(reads) }],
        isOver(key) || (taken && !key.rotated),
        () => Object.assign(key, { name, reads }),
      );
    case 'enable':
      return attempt(['PATCH', path, { enabled }], isOver(key), () => (key.enabled = enabled));
    case 'revoke':
      return attempt(['POST', '/api/keys/revoke', { key_id: key.id }], false, () => (key.revoked = true));
    case 'delete':
      return attempt(['DELETE', path], false, () => (key.deleted = true));
    case 'wait':
      for (const each of keys) each.left -= hours;
      return passTime(keys, hours * HOUR);
  }
}

test('after any sequence of changes, exactly the keys that the model names verify', async () => {
  const { api } = await signUp();
  const seen = new Set();
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 25 }), async (steps) => {
    const keys = [];
    try {
      for (const action of steps) {
        await apply(api, keys, action);
        const verdicts = await Promise.all(
          keys.map(async ({ key }) => (await withKey(key)('GET', '/api/secure/leads')).body.code ?? 'VALID'),
        );
        expect(verdicts).toEqual(keys.map(expectedVerdict));
        for (const verdict of verdicts) seen.add(verdict);
      }
    } finally {
      for (const key of keys.filter((each) => !each.deleted)) await ok(api('DELETE', `/api/keys/${key.id}`));
    }
  });
  await fc.assert(property, { seed: 20_261_220, numRuns: 20 });
  expect(seen.size).toBe(6);
});
