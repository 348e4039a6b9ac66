import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { restAskedFor } from '../../lib/manage/webhooks/retry-after';
import { send } from '../../lib/manage/webhooks/send';
import { newSigningSecret } from '../../lib/manage/webhooks/signing-secret';

const date = 'Tue, 01 Jan 2030 12:00:00 GMT';

test.each([
  [429, '120', 120],
  [503, '120', 120],
  [500, '120', 0],
  [200, '120', 0],
  [429, '9'.repeat(400), 3600],
  [503, 'Tue, 01 Jan 2030 12:05:00 GMT', 300],
  [503, 'Tuesday, 01-Jan-30 12:05:00 GMT', 300],
  [503, 'Tue Jan  1 12:05:00 2030', 300],
  [503, 'Wed, 02 Jan 2030 12:00:00 GMT', 3600],
  [503, 'Tue, 01 Jan 2030 11:00:00 GMT', 0],
  ...[undefined, '', '0', '-5', '1e3', 'soon', 'Monday', 'in 2040'].map((text) => [429, text, 0]),
])("a %i with Retry-After %s asks for %i s of rest, by the receiver's clock", (status, asked, seconds) => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  onTestFinished(() => vi.unstubAllEnvs());
  expect(restAskedFor(status, { 'retry-after': asked, date })).toBe(seconds);
});

test('a date is judged by our clock if the receiver gives none', () => {
  const asked = new Date(Date.now() + 600_000).toUTCString();
  expect(restAskedFor(429, { 'retry-after': asked })).toBeCloseTo(600, -1);
});

test('a receiver that never answers is given up on after 15 s', async () => {
  const timer = new AbortController();
  const timeout = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(timer.signal);
  const server = createServer(() => timer.abort()).listen(0, '127.0.0.1');
  onTestFinished(() => (timeout.mockRestore(), server.close().closeAllConnections()));
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  expect(await send(url, ['127.0.0.1'], [newSigningSecret()], 'msg_1', '{}')).toEqual({
    response_status: null,
    error: 'No answer within 15 s',
  });
  expect(timeout.mock.calls).toEqual([[15_000]]);
});
