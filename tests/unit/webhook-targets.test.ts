import { expect, test } from 'vitest';
import { isAllowedTarget } from '../../lib/manage/webhooks/targets';

// These addresses are only ever passed to a function.

test.each([
  '127.0.0.1',
  '127.255.0.1',
  '0.0.0.0',
  '10.1.2.3',
  '172.16.0.1',
  '172.31.255.255',
  '192.168.0.1',
  '169.254.1.1',
  '100.64.0.1',
  '198.18.0.1',
  '224.0.0.1',
  '255.255.255.255',
  '::',
  '::1',
  'fe80::1%eth0',
  'fd00::1',
  'fec0::1',
  'ff02::1',
  '::ffff:10.0.0.1',
  '::ffff:7f00:1',
  '::10.0.0.1',
  '64:ff9b::a00:1',
  '2002:a00:1::',
  '2001::1',
  '0x7f.1',
  '',
])('%s is refused', (address) => expect(isAllowedTarget(address, [])).toBe(false));

test.each(['11.0.0.1', '172.32.0.1', '::ffff:11.0.0.1', '2a00::1'])('%s is public', (address) =>
  expect(isAllowedTarget(address, [])).toBe(true),
);

test('the operator allows just the ranges that they list', () => {
  expect(
    ['10.1.2.3', '::ffff:10.1.2.3', '10.2.0.1'].map((address) => isAllowedTarget(address, ['10.1.0.0/16'])),
  ).toEqual([true, true, false]);
});
