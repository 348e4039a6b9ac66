import { beforeAll, expect, test } from 'vitest';
import { createOrg, ok, signUp } from '../support';

let founder, colleague;
beforeAll(async () => {
  [founder, colleague] = await Promise.all([signUp(), signUp()]);
});

async function newOrg() {
  const path = `/api/orgs/${(await createOrg(founder)).id}/members`;
  return {
    put: (fields) => founder.api('POST', path, { email: colleague.email, ...fields }),
    role: async () =>
      (await ok(founder.api('GET', path))).members.find(({ email }) => email === colleague.email)?.role,
  };
}

test('adding someone who is already an admin never demotes them', async () => {
  const { put, role } = await newOrg();
  await ok(put({ role: 'admin' }));
  for (const fields of [{}, { only: 'add', role: 'member' }, { only: 'add', role: 'admin' }]) {
    expect(await put(fields)).toMatchObject({ status: 409, body: { code: 'ALREADY_MEMBER' } });
  }
  expect(await role()).toBe('admin');
});

test('a request that names a role changes it, and adding a member twice is harmless', async () => {
  const { put, role } = await newOrg();
  for (let time = 0; time < 2; time++) expect(await ok(put({}))).toMatchObject({ role: 'member' });
  for (const next of ['admin', 'member']) {
    await ok(put({ role: next }));
    expect(await role()).toBe(next);
  }
});

test('changing the role of someone who has left does not bring them back', async () => {
  const { put, role } = await newOrg();
  expect((await put({ only: 'change', role: 'admin' })).status).toBe(404);
  expect(await role()).toBeUndefined();
});
