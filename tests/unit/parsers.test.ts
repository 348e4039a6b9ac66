import { BlockList, isIP } from 'node:net';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allowlistCovers, normalizeAddress, normalizeRange } from '../../lib/platform/base/addresses';
import { encodeCursor, pageFields } from '../../lib/platform/db/paging';
import { isStorable } from '../../lib/platform/input/fields';
import { clientAddress } from '../../lib/platform/http/client-address';
import { readDate } from '../../lib/manage/import/dates';
import { readCredentials, soleKey } from '../../lib/verdict/verify/read-key';
import { scrub } from '../../lib/verdict/verify/scrub';
import { readImport } from '../support/import-files';

const check = (property, numRuns = 500) => fc.assert(property, { seed: 20_261_220, numRuns });

/** Text made of the pieces that a parser looks for, which gets further into it than noise does. */
const madeOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...pieces) }, fc.string({ maxLength: 4 })), {
      maxLength: 14,
      size: 'max',
    })
    .map((parts) => parts.join(''));
const key = fc.stringMatching(/^eco_api_[0-9A-Za-z]{22}\.[0-9A-Za-z]{22}$/);
const address = fc.oneof(fc.ipV4(), fc.ipV6());
const addressLike = fc.oneof(
  fc.ipV4Extended(),
  fc.ipV6(),
  madeOf('::', ':', 'ffff', '1.2.3.4', '.', '/', '0', '33', '128', '%', '[', ']', ', '),
);

test('any headers give one key or a refusal', () => {
  const value = madeOf(
    'Bearer',
    'apikey',
    'Basic',
    'Token',
    'YTo=',
    ' ',
    '\t',
    ',',
    'eyJa.b.c',
    'é',
    'k'.repeat(600),
  );
  check(
    fc.property(value, value, (authorization, apiKey) => {
      const result = soleKey(readCredentials(new Headers({ authorization, 'x-api-key': apiKey })));
      expect(result.code ?? result).toMatch(/^(MISSING_KEY|INVALID_KEY|CONFLICTING_KEYS|[ -~]{1,1024})$/);
      expect(typeof result === 'string' || result.valid === false).toBe(true);
    }),
  );
});

test('a key is read back whole under any scheme, case and spacing', () => {
  const scheme = fc.mixedCase(fc.constantFrom('', 'bearer ', 'apikey ', 'apikey \t  ', 'api-key ', 'token '));
  check(
    fc.property(key, scheme, (sent, prefix) => {
      expect(soleKey(readCredentials(new Headers({ authorization: ` ${prefix}${sent} ` })))).toBe(sent);
    }),
  );
});

const [ours, other] = ['a', 'b'].map((letter) => `eco_api_${letter.repeat(22)}.${letter.repeat(22)}`);
const basic = (text) => `Basic ${btoa(text)}`;

test.each([
  [{ authorization: basic('imported:') }, ['imported']],
  [{ authorization: basic(`${ours}:x`) }, [ours]],
  [{ authorization: basic(`api:${ours}`) }, [ours]],
  [{ authorization: basic(`${ours}:${ours}`) }, [ours]],
  [{ authorization: basic(`${ours}:${other}`) }, [ours, other]],
  [{ authorization: basic('staff:password') }, []],
  [{ authorization: basic('staff:password:') }, []],
  [{ authorization: basic(':') }, []],
  [{ authorization: 'Basic !' }, []],
  [{ authorization: 'Bearer Token imported' }, ['Token imported']],
  [{ 'x-api-key': 'Token imported' }, ['Token imported']],
  [{ 'x-api-key': 'imported', authorization: 'Bearer undefined' }, ['imported']],
  [{ 'x-api-key': ours, authorization: basic('staff:') }, [ours]],
  [{ 'x-api-key': ours, authorization: basic(`${other}:`) }, [ours, other]],
  [{ 'x-api-key': 'imported', authorization: `Token ${other}` }, ['imported', other]],
  [{ 'x-api-key': 'one, two' }, ['one', 'two']],
  [{ 'x-auth-token': 'imported', authorization: 'Bearer null' }, ['imported']],
  [{ 'x-api-key': ours, 'x-auth-token': 'undefined' }, [ours]],
  [{ 'x-api-key': ours, 'x-auth-token': other }, [ours, other]],
  [{ 'x-unnamed': ours }, []],
])('the headers %j present %j', (headers, keys) => {
  expect(readCredentials(new Headers(headers), ['x-auth-token', 'authorization'])).toEqual(keys);
});

test('any text gives a canonical address or range, or null', () => {
  check(
    fc.property(addressLike, fc.integer({ min: 1, max: 3 }), (text, hops) => {
      for (const found of [
        normalizeAddress(text),
        clientAddress(new Headers({ 'x-forwarded-for': text }), hops),
      ]) {
        if (found !== null) expect([isIP(found) > 0, normalizeAddress(found)]).toEqual([true, found]);
      }
      const range = normalizeRange(text);
      if (range !== null)
        expect([normalizeRange(range), allowlistCovers([range], range)]).toEqual([range, true]);
    }),
    2000,
  );
});

test("an allowlist agrees with Node's own", () => {
  check(
    fc.property(address, address, fc.nat(128), (base, other, prefix) => {
      const [network, client] = [normalizeAddress(base), normalizeAddress(other)];
      fc.pre(isIP(network) === isIP(client));
      const [family, bits] = isIP(network) === 4 ? ['ipv4', prefix % 9] : ['ipv6', prefix];
      const list = new BlockList();
      list.addSubnet(network, bits, family);
      expect(allowlistCovers([`${network}/${bits}`], client)).toBe(list.check(client, family));
    }),
  );
});

test('a cursor is read back whole, and refused after any change', () => {
  const { cursor } = pageFields('uuid');
  const time = fc
    .date({ min: new Date(0), max: new Date('2200-01-01'), noInvalidDate: true })
    .map((date) => date.toISOString().replace('Z', '123Z'));
  check(
    fc.property(
      fc.record({ time, id: fc.uuid() }),
      fc.nat(),
      fc.nat(3),
      fc.string({ unit: 'binary', maxLength: 3 }),
      (position, at, cut, insert) => {
        const whole = encodeCursor(position);
        const place = at % whole.length;
        const changed = whole.slice(0, place) + insert + whole.slice(place + cut);
        expect(cursor.parse(whole)).toEqual({ ...position });
        expect(cursor.safeParse(changed).success).toBe(changed === whole);
      },
    ),
  );
});

test('logged text is storable and short, and has no key in it', () => {
  const noise = fc.oneof(
    fc.string({ unit: 'binary' }),
    madeOf('%', '%00', '\0', '\ud83d', '/', 'eco_api_', '.'),
  );
  check(
    fc.property(noise, key, noise, fc.boolean(), (before, secret, after, presented) => {
      const logged = scrub(before + secret + after, presented ? [secret] : [], 100);
      expect([isStorable(logged), logged.length <= 100, logged.includes(secret.slice(-22, -10))]).toEqual([
        true,
        true,
        false,
      ]);
    }),
  );
});

test('any text gives a real date or a reason', () => {
  check(
    fc.property(
      madeOf('2031', '13', '04', '99', '-', '/', '.', ' ', 'T', ':', 'Z', '+', 'Mar', 'pm'),
      (text) => {
        const date = readDate(text, 'end');
        expect(typeof date === 'string' || date.getTime() >= 0).toBe(true);
      },
    ),
    3000,
  );
});

test('any file gives rows, problems or a clear refusal, and a row with no problem is complete', () => {
  const header = fc.constantFrom(
    '',
    'name,owner,key,revoked\n',
    '[{"name":"a","owner":"system","key":',
    '{"name":',
  );
  const text = fc
    .tuple(
      header,
      madeOf(
        'a,system,',
        'abcdefgh',
        '"abcdefgh"',
        ',',
        '"',
        '\n',
        '\r',
        't',
        '{',
        '}',
        ']',
        'null',
        '\\ud800',
        '\ufeff',
      ),
    )
    .map((parts) => parts.join(''));
  return check(
    fc.asyncProperty(fc.oneof({ weight: 5, arbitrary: text }, fc.uint8Array()), async (content) => {
      const { rows = [], problems = [] } = await readImport(content).catch(
        (error) => (expect(error.name).toBe('DecodeError'), {}),
      );
      const faulty = new Set(problems.map((problem) => problem.row));
      const incomplete = rows.filter(
        (row) => !row.name || !row.owner || !row.key_hash || typeof row.revoked !== 'boolean',
      );
      expect(incomplete.length).toBeLessThanOrEqual(faulty.size);
      expect(problems.filter(({ column, message }) => !isStorable(column + message))).toEqual([]);
    }),
  );
});

test('names survive a round trip through CSV with any delimiter', () => {
  const names = fc.array(
    madeOf(',', ';', '"', "'", '|', 'é', '😀').map((name) => `a${name}z`),
    { minLength: 1 },
  );
  return check(
    fc.asyncProperty(names, fc.constantFrom(',', ';', '\t', '|'), async (sent, delimiter) => {
      const file = stringify(
        sent.map((name) => ({ name, owner: 'system', key: 'abcdefgh' })),
        { header: true, delimiter },
      );
      expect((await readImport(file)).rows.map((row) => row.name)).toEqual(sent);
    }),
    100,
  );
});
