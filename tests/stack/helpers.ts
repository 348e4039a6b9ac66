import { execFileSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { startProduct } from '../support';

export async function productForTest(options = {}) {
  const product = await startProduct(options);
  onTestFinished(async () => void (await product.stop()));
  return product;
}

export async function createKey(user) {
  const { status, body } = await user.api('POST', '/api/keys/generate', { name: 'CI', scopes: ['read'] });
  expect(status).toBe(200);
  return body.key;
}

export async function ping(url, key) {
  const response = await fetch(`${url}/api/secure/ping`, { headers: { 'X-API-Key': key } });
  await response.text();
  return response.status;
}

export function descendantsOf(pid) {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/).map(Number));
  const below = (parent) =>
    rows.filter((row) => row[1] === parent).flatMap(([child]) => [child, ...below(child)]);
  return below(pid);
}

export function expectOneLineFailure({ code, stderr }, message) {
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(message)]);
  expect(code).toBe(1);
}
