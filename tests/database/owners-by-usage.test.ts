import { afterAll, beforeAll, expect, test } from 'vitest';
import { inParallel } from '../support';
import { startClocked } from '../support/clocked';
import { createCustomer, limit } from '../support/plans';

let clocked, nexus;
beforeAll(async () => {
  clocked = await startClocked();
  [nexus] = clocked.instances;
});
afterAll(() => clocked.stop());

const use = (key, times) => inParallel(times, () => nexus.verifyKey(key));

async function withoutPlan(name, requests) {
  const owner = `tenant:${name}`;
  const { key, id } = await nexus.admin.keys.create({ owner, name, scopes: [] });
  await use(key, requests);
  return id;
}

async function everyPage(query) {
  const found = [];
  let cursor;
  do {
    const page = await nexus.admin.owners.list({ type: 'tenant', limit: 2, cursor, ...query });
    found.push(...page.owners);
    cursor = page.next_cursor ?? undefined;
  } while (cursor);
  return found;
}

test("the list has each owner's requests in its own month, and pages through them busiest first", async () => {
  await withoutPlan('quiet', 0);
  await withoutPlan('tied-1', 2);
  await withoutPlan('tied-2', 2);
  const key_id = await withoutPlan('busy', 4);
  await nexus.admin.keys.revoke({ key_id });
  // As an older release wrote it, with no owner.
  await clocked.database.sql(
    `insert into eco_summed_usage (key_id, "timestamp", count) values ($1, now(), 3)`,
    [key_id],
  );

  const now = Date.now();
  const { owner, newKey } = await createCustomer(nexus, [limit(100, 'month')]);
  const { key } = await newKey();
  await nexus.admin.owners.update({ owner, billing_anchor: new Date(now - 86_400_000) });
  await clocked.setClock(now - 2 * 86_400_000);
  await use(key, 20);
  await clocked.setClock(now);
  await use(key, 4);

  const busiest = await everyPage({ order: 'usage' });
  expect(busiest.map(({ month_requests }) => month_requests)).toEqual([7, 4, 2, 2, 0]);
  const byId = (one, other) => one.id.localeCompare(other.id);
  expect((await everyPage({})).sort(byId)).toEqual(busiest.sort(byId));
  expect((await everyPage({ order: 'usage', q: 'tied' })).map(({ label }) => label).sort()).toEqual([
    'tied-1',
    'tied-2',
  ]);
});

test("one order's cursor is refused by the other", async () => {
  await Promise.all(['a', 'b'].map((name) => withoutPlan(name, 0)));
  for (const [first, second] of [
    ['usage', 'newest'],
    ['newest', 'usage'],
  ]) {
    const { next_cursor: cursor } = await nexus.admin.owners.list({ order: first, limit: 1 });
    await expect(nexus.admin.owners.list({ order: second, cursor })).rejects.toMatchObject({
      status: 400,
      message: expect.stringContaining('cursor'),
    });
  }
});
