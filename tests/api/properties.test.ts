import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { inParallel, tally } from '../support';
import { startTables } from '../support/tables';

const SCHEMA = `
  create table items (
    id bigint generated always as identity primary key, team text not null, is_test boolean,
    n int check (n <> 13), word text collate "C", price numeric, at timestamptz, data jsonb
  );
  create index on items (team);
  alter table items enable row level security;
  create function who() returns trigger language plpgsql as $$
    begin if current_user <> 'eco_key_holder' then raise 'Ran as %', current_user; end if; return null; end $$;
  create constraint trigger who after insert on items deferrable initially deferred
    for each row when (new.n = 99) execute function who()`;

const VALUES = {
  n: [-1, 0, 2, 10],
  word: ['', 'A', 'a', 'a,b', "o'", 'é'],
  price: ['-0.5', '1.00000000000000000001', '1.00000000000000000002', '20'],
  at: ['00:00:00', '00:00:00.000001', '00:00:00.000002', '00:00:01'].map(
    (time) => `2030-01-01T${time}+00:00`,
  ),
};
const COLUMNS = Object.keys(VALUES);
const items = {
  tenant: 'team',
  test: 'is_test',
  read: ['id', ...COLUMNS],
  write: [...COLUMNS, 'data'],
  delete: true,
};
const CONFIG = { meters: ['rows'], tables: { items: { ...items, spend: { rows: 5 } } } };

let app, second;
beforeAll(async () => {
  app = await startTables(SCHEMA, CONFIG);
  second = app.open();
});
afterAll(() => app.stop());

describe('paging', () => {
  // Each list of VALUES is in Postgres's order, with null after it.
  const rank = (column, value) =>
    column === 'id' ? Number(value) : value === null ? 99 : VALUES[column].indexOf(value);
  const row = fc.record(
    Object.fromEntries(COLUMNS.map((column) => [column, fc.constantFrom(null, ...VALUES[column])])),
  );
  const filter = fc.constantFrom(...COLUMNS).chain((column) =>
    fc.record({
      column: fc.constant(column),
      operator: fc.constantFrom('', '.gt', '.gte', '.lt', '.lte', '.ne', '.in', '.is'),
      values: fc.array(fc.constantFrom(...VALUES[column]), { minLength: 1, maxLength: 3 }),
    }),
  );

  const parametersOf = ({ column, operator, values }) =>
    (operator === '.is' ? ['null'] : operator === '.in' ? values : [values[0]]).map((value) => [
      column + operator,
      value,
    ]);

  function passes(found, { column, operator, values }) {
    if (found[column] === null) return operator === '.is' || operator === '.ne';
    const sign = rank(column, found[column]) - rank(column, values[0]);
    const tests = {
      '': sign === 0,
      '.gt': sign > 0,
      '.gte': sign >= 0,
      '.lt': sign < 0,
      '.lte': sign <= 0,
      '.ne': sign !== 0,
    };
    return operator === '.in' ? values.includes(found[column]) : Boolean(tests[operator]);
  }

  test('every order and filter gives each row once, among ties, nulls and other writes', async () => {
    const { api, key, id: team } = await app.customer();
    const calls = [api, second.clientFor(key)];
    const load = (owner, rows) =>
      app.sql(
        `insert into items (team, ${COLUMNS}) select $1, ${COLUMNS} from json_populate_recordset(null::items, $2)`,
        [owner, JSON.stringify(rows)],
      );
    await load('somebody else', fc.sample(row, { seed: 1, numRuns: 20 }));
    await load(team, fc.sample(row, { seed: 2, numRuns: 30 }));
    const standing = (await api('GET', '/items')).body.data;
    const isStanding = ({ id }) => standing.some((each) => each.id === id);
    let paged = 0;

    const scenario = fc.record({
      column: fc.constantFrom('id', ...COLUMNS),
      way: fc.constantFrom(1, -1),
      limit: fc.integer({ min: 2, max: 9 }),
      filters: fc.uniqueArray(filter, {
        maxLength: 2,
        selector: ({ column, operator }) => column + operator,
      }),
      arrivals: fc.array(row, { minLength: 1, maxLength: 3 }),
    });
    const property = fc.asyncProperty(scenario, async ({ column, way, limit, filters, arrivals }) => {
      const query = new URLSearchParams([
        ['order', way < 0 ? `-${column}` : column],
        ['limit', limit],
        ...filters.flatMap(parametersOf),
      ]);
      const [seen, added] = [[], []];
      for (let cursor = '', nth = 0; cursor !== null; nth++) {
        const arriving = arrivals[nth] && calls[(nth + 1) % 2]('POST', '/items', arrivals[nth]);
        const { body } = await calls[nth % 2]('GET', `/items?${query}&cursor=${cursor}`);
        if (arriving) added.push((await arriving).body.id);
        // Also the row that the cursor is at, if it is a newcomer.
        if (added.includes(body.data.at(-1)?.id)) await api('DELETE', `/items/${body.data.at(-1).id}`);
        seen.push(...body.data);
        cursor = body.next_cursor;
        if (cursor) paged++;
        expect(nth).toBeLessThan(30);
      }
      await app.sql('delete from items where id = any ($1)', [added]);

      const inOrder = (rows) =>
        rows.toSorted((a, b) => way * (rank(column, a[column]) - rank(column, b[column]) || a.id - b.id));
      expect(seen).toEqual(inOrder(seen));
      expect(new Set(seen.map(({ id }) => id)).size).toBe(seen.length);
      expect(seen.filter(isStanding)).toEqual(
        inOrder(standing.filter((each) => filters.every((one) => passes(each, one)))),
      );
    });
    await fc.assert(property, { seed: 20261224, numRuns: 100, endOnFailure: true });
    expect(paged).toBeGreaterThan(150);
  });

  test("a forged or foreign cursor is refused, or starts somewhere in the key's own rows", async () => {
    const [mine, theirs] = [await app.customer(), await app.customer()];
    for (const { api } of [mine, theirs]) await inParallel(3, (n) => api('POST', '/items', { n }));
    const own = (await mine.api('GET', '/items')).body.data;
    const { next_cursor } = (await theirs.api('GET', '/items?order=n&limit=1')).body;
    expect((await mine.api('GET', `/items?order=-n&cursor=${next_cursor}`)).status).toBe(400);

    const part = fc.oneof(
      fc.constantFrom(null, '0', '1', '1) or true --', '\0', '9'.repeat(30)),
      fc.jsonValue({ maxDepth: 1 }),
    );
    const forged = fc
      .tuple(part, part)
      .map((place) => Buffer.from(JSON.stringify(['items', 'n', ...place])).toString('base64url'));
    const statuses = new Set();
    const property = fc.asyncProperty(
      fc.oneof(fc.constant(next_cursor), fc.string({ minLength: 1 }), forged, forged),
      async (cursor) => {
        const { status, body } = await mine.api('GET', `/items?order=n&cursor=${encodeURIComponent(cursor)}`);
        statuses.add(status);
        if (status === 200) expect(own).toEqual(expect.arrayContaining(body.data));
        else expect([status, body.errors[0].field]).toEqual([400, 'cursor']);
      },
    );
    await fc.assert(property, { seed: 20261224, numRuns: 150 });
    expect([...statuses].sort()).toEqual([200, 400]);
  });
});

describe('idempotency', () => {
  const post = (api, key, body) => api('POST', '/items', body, { 'Idempotency-Key': key });
  const replayed = ({ headers }) => headers.get('idempotent-replayed');
  const rowsOf = async ({ id }) => (await app.sql('select from items where team = $1', [id])).length;
  const spentBy = async ({ owner }) => (await app.nexus.admin.owners.usage({ owner, meter: 'rows' })).total;

  test('50 parallel repeats on two instances make one row, and pay for one', async () => {
    const customer = await app.customer();
    const calls = [customer.api, second.clientFor(customer.key)];
    const answers = await inParallel(50, (nth) => post(calls[nth % 2], 'once', { n: 99 }));
    expect(tally(answers.map(({ status, text }) => `${status} ${text}`))).toEqual({
      [`201 ${answers[0].text}`]: 50,
    });
    expect(tally(answers.map(replayed))).toEqual({ null: 1, true: 49 });
    expect([await rowsOf(customer), await spentBy(customer)]).toEqual([1, 5]);
  });

  test('in any parallel mix, a key has one row and one body, and only rows are paid for', async () => {
    const request = fc.record({
      key: fc.constantFrom('a', 'b', 'c'),
      n: fc.constantFrom(1, 2, 13, 'bad'),
      on: fc.nat(1),
    });
    const property = fc.asyncProperty(
      fc.array(request, { minLength: 4, maxLength: 12 }),
      async (requests) => {
        const customer = await app.customer();
        const calls = [customer.api, second.clientFor(customer.key)];
        const answers = await Promise.all(
          requests.map(async (sent) => ({
            ...sent,
            ...(await post(calls[sent.on], sent.key, { n: sent.n })),
          })),
        );
        const made = answers.filter((answer) => answer.status === 201 && !replayed(answer));
        const possible = new Set(requests.filter(({ n }) => n < 3).map(({ key }) => key));
        expect(made.map(({ key }) => key).sort()).toEqual([...possible].sort());
        for (const { key, n, status, text } of answers) {
          const first = made.find((each) => each.key === key);
          if (n === first?.n) expect(text).toBe(first.text);
          else expect(n < 3 ? [422] : [400, 422]).toContain(status);
        }
        expect([await rowsOf(customer), await spentBy(customer)]).toEqual([made.length, made.length * 5]);
      },
    );
    await fc.assert(property, { seed: 20261224, numRuns: 20, endOnFailure: true });
  });

  test("a key is its owner's and its mode's, ignores the order of fields, and lasts 24 hours", async () => {
    const [customer, stranger] = [await app.customer(), await app.customer()];
    const [sibling, tester] = await Promise.all(
      [false, true].map((test_mode) => app.customer({ owner: customer.owner, test_mode })),
    );
    const body = { n: 1, data: { a: 1, b: 2 } };
    const first = await post(customer.api, 'k', body);
    await customer.api('DELETE', `/items/${first.body.id}`);
    expect((await post(sibling.api, 'k', { data: { b: 2, a: 1 }, n: 1 })).text).toBe(first.text);
    for (const { api } of [stranger, tester]) expect(replayed(await post(api, 'k', body))).toBeNull();
    for (const key of ['', 'k'.repeat(256)]) expect((await post(customer.api, key, body)).status).toBe(400);

    const age = (hours) =>
      app.sql(`update eco_private.idempotent_answers set created_at = now() - interval '${hours} hours'`);
    await age(23.9);
    expect((await post(customer.api, 'k', { n: 2 })).status).toBe(422);
    await age(24.1);
    expect((await post(customer.api, 'k', { n: 2 })).body.n).toBe(2);
    await age(26);
    await post(stranger.api, 'new', body);
    await app.nexus.runDueWork();
    expect(await app.sql('select key from eco_private.idempotent_answers')).toEqual([{ key: 'new' }]);
    await app.nexus.admin.owners.erase({ owner: stranger.owner });
    expect(await app.sql('select from eco_private.idempotent_answers')).toEqual([]);
  });

  test('a create that dies before its commit leaves neither row nor answer', async () => {
    const [customer, key] = [await app.customer(), randomUUID()];
    await app.sql(`create function die() returns trigger language plpgsql security definer as $$
      begin perform pg_terminate_backend(pg_backend_pid()), pg_sleep(5); return null; end $$;
      create constraint trigger die after insert on items initially deferred for each row execute function die()`);
    const revive = () => app.sql('drop trigger if exists die on items');
    onTestFinished(revive);
    expect((await post(customer.api, key, { n: 1 })).status).toBe(503);
    await revive();
    const again = await post(second.clientFor(customer.key), key, { n: 1 });
    expect([again.status, replayed(again), await rowsOf(customer), await spentBy(customer)]).toEqual([
      201,
      null,
      1,
      5,
    ]);
  });
});
