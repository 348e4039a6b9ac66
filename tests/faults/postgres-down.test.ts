import { expect, onTestFinished, test } from 'vitest';
import { createKey, jsonClient, ping, signUp, startProduct, verdictOf, waitFor } from '../support';

test('with Postgres down, every key gets a prompt 503, and service resumes without a restart', async () => {
  const product = await startProduct();
  onTestFinished(product.stop);
  const key = await createKey(await signUp(product));
  expect(await verdictOf(key, product.url)).toBe('VALID');

  process.kill(product.postgresPid(), 'SIGQUIT');
  await waitFor(() => !product.postgresPid());
  for (const presented of [key, { key: 'unknown' }]) {
    const { status, body, headers } = await ping(presented, product.url);
    expect([status, body.code, headers.has('retry-after')]).toEqual([503, 'UNAVAILABLE', true]);
  }
  await waitFor(async () => (await verdictOf(key, product.url)) === 'VALID');
  expect((await jsonClient({}, product.url)('GET', '/api/health/ready')).status).toBe(200);
});
