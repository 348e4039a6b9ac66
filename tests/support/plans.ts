import { randomUUID } from 'node:crypto';
import { createKey, inParallel, ok, ping, signUpAdmin, statusesOf } from './keys';

export const limit = (count, per, meter = 'requests') => ({ meter, limit: count, per });

/** A new tenant on a new plan. */
export async function createCustomer(nexus, limits, fields = {}) {
  const [owner, plan] = [`tenant:${randomUUID()}`, randomUUID()];
  await nexus.admin.plans.put({ name: plan, limits, ...fields });
  const { id } = await nexus.admin.owners.update({ owner, plan });
  return {
    id,
    owner,
    plan,
    newKey: (rules = {}) => nexus.as(owner).keys.create({ name: randomUUID(), scopes: [], ...rules }),
    read: () => nexus.as(owner).owners.get({ owner }),
    usage: async (meter) => (await nexus.as(owner).owners.usage({ owner, meter })).total,
    topUp: (meter, amount, idempotency_key = randomUUID()) =>
      nexus.admin.owners.addCredits({ owner, meter, amount, idempotency_key }),
  };
}

/** The statuses of 400 parallel requests by four keys of one owner, whose limit is 100. */
export async function raceOneOwner(urls, per = 'minute') {
  const [admin, owner] = [await signUpAdmin(), `tenant:${randomUUID()}`];
  await ok(admin.api('PATCH', `/api/owners/${owner}`, { limits: [limit(100, per), limit(1000, 'hour')] }));
  const keys = await inParallel(4, (nth) =>
    createKey(admin, { owner, test_mode: nth === 0, rate_limit_per_minute: 500 }),
  );
  return statusesOf(inParallel(400, (nth) => ping(keys[(nth >> 1) % 4], urls[nth % 2])));
}

/** Calls a guarded route in this process. */
export const callRoute = (route, { key }, init = {}) =>
  route(new Request('http://localhost/chat', { ...init, headers: { 'X-API-Key': key } }));
