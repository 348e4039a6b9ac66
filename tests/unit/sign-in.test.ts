import { expect, test } from 'vitest';
import { addressBucket } from '../../lib/platform/base/addresses';
import { redactSecrets } from '../../lib/platform/base/redact';

test.each([
  ['203.0.113.7', '203.0.113.7'],
  ['::ffff:203.0.113.7', '203.0.113.7'],
  ['2001:DB8:1:2:aaaa:bbbb:cccc:dddd', '2001:db8:1:2::/64'],
  ['2001:db8:1:3::1', '2001:db8:1:3::/64'],
  [null, 'unknown'],
])('%s is counted under %s', (address, bucket) => {
  expect(addressBucket(address)).toBe(bucket);
});

test("Supabase's secret key is hidden from logs", () => {
  expect(redactSecrets('apikey: sb_secret_abcDEF-123_456, next')).toBe('apikey: [redacted], next');
});
