import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { withoutSecret } from '../../components/ui/secrets';
import { BASE62 } from '../../lib/platform/base/branded';
import { generateKey } from '../../lib/verdict/credentials/key-format';

const keys = Array.from({ length: 3000 }, () => generateKey().key);

test('secrets use all 62 characters evenly', () => {
  const counts = new Map();
  for (const character of keys.map((key) => key.split('.')[1]).join(''))
    counts.set(character, (counts.get(character) ?? 0) + 1);
  const expected = (keys.length * 22) / 62;
  const chiSquared = [...counts.values()].reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0);
  // Chance exceeds 170 less than once in 10^11 runs. A byte taken modulo 62 scores about 500.
  expect([counts.size, chiSquared < 170]).toEqual([62, true]);
});

const branded = Array.from({ length: 300 }, (_, nth) => generateKey('acme2', nth % 2 === 0));

test("a branded key ends in zlib's CRC-32 of the rest, in base62", () => {
  const value = (digits) => [...digits].reduce((sum, digit) => sum * 62 + BASE62.indexOf(digit), 0);
  for (const { key } of branded) expect(value(key.slice(-6))).toBe(crc32(key.slice(0, -6)));
});

test('a search box keeps only the id of a key in either format', () => {
  for (const { id, key, redacted } of [branded[0], generateKey()]) {
    expect([key, key.slice(0, -9), id, redacted].map(withoutSecret)).toEqual([id, id, id, redacted]);
  }
});

test.each([
  [0, () => generateKey()],
  [1, () => generateKey('acme2')],
])('gitleaks rule %d finds every key wherever it stands, and no id or redacted key', (nth, generate) => {
  const rule = new RegExp(
    [...readFileSync('examples/gitleaks.toml', 'utf8').matchAll(/^regex = '''(.*)'''$/gm)][nth][1],
  );
  const { id, key, redacted } = generate();
  for (const setting of ['KEY', 'API_KEY=KEY\n', '"KEY"', 'Bearer%20KEY&x', 'use KEY.']) {
    // After %20, a rule for any prefix takes the digits too.
    expect(rule.exec(setting.replace(/\bKEY|(?<=0)KEY/, key))?.[1].replace(/^20/, '')).toBe(key);
  }
  for (const text of [id, redacted, key.slice(0, -1), `${key}x`, key.replace(/[._](?=[^._]*$)/, '-')])
    expect(text).not.toMatch(rule);
});
