import { compare, hashSync } from 'bcryptjs';
import { afterEach, expect, test, vi } from 'vitest';
import { BcryptChecker } from '../../lib/verdict/credentials/bcrypt';

vi.mock('bcryptjs', { spy: true });
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.clearAllMocks();
});

const HASH = hashSync('right', 4);

test('a bcrypt check does not run on the event loop', async () => {
  const checker = new BcryptChecker();
  expect([await checker.matches('wrong', HASH), await checker.matches('right', HASH)]).toEqual([false, true]);
  expect(compare).not.toHaveBeenCalled();
});

test('where there are no threads, a check waits for as long as the one before it took', async () => {
  vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
  vi.useFakeTimers({ toFake: ['setTimeout', 'performance'] });
  const checker = new BcryptChecker();
  compare.mockImplementationOnce(async () => (vi.advanceTimersByTime(300), false));
  await checker.matches('wrong', HASH);
  const next = checker.matches('right', HASH);
  await vi.dynamicImportSettled();
  await vi.advanceTimersByTimeAsync(299);
  expect(compare).toHaveBeenCalledTimes(1);
  await vi.advanceTimersByTimeAsync(1);
  expect(await next).toBe(true);
});
