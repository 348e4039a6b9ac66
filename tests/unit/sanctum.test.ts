import { expect, test } from 'vitest';
import { scrub } from '../../lib/verdict/verify/scrub';

test("a Sanctum token's secret is kept out of the log, even if it does not look random", () => {
  expect(scrub('/a/plain-secret/17%7Cplain-secret', ['17|plain-secret'], 100)).toBe(
    '/a/[redacted]/17%7C[redacted]',
  );
});
