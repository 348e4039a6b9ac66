import { expect, test } from 'vitest';
import { parseIsoTime } from '../../lib/platform/input/fields';

test.each([
  ['2030-01-31T10:20:30,123456789+01:00', '2030-01-31T09:20:30.123Z'],
  ['20300131T102030Z', '2030-01-31T10:20:30.000Z'],
  ['20300131T102030.5-0130', '2030-01-31T11:50:30.500Z'],
  ['20300131T1020', '2030-01-31T10:20:00.000Z'],
  ['20300131', '2030-01-31T23:59:59.999Z'],
])('the ISO 8601 time %s is %s', (text, time) => expect(parseIsoTime(text, 'end')?.toISOString()).toBe(time));

// The last is half a minute, and must not be read as half a second.
test.each(['20300230', '1900000000', '20300131T10203', '20300131T2500', '2030-01-31T10:20.5'])(
  '%s is refused rather than misread',
  (text) => expect(parseIsoTime(text, 'end')).toBeNull(),
);
