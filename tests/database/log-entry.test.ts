import fc from 'fast-check';
import { expect, test } from 'vitest';
import { logEntry } from '../../lib/verdict/verify/log-row';
import { sql } from '../support';

const unit = fc.constantFrom(...'"\\(),{} \'$&é😀', 'NULL');
const text = fc.string({ unit });
const row = fc.record({
  id: fc.uuid(),
  key_id: fc.option(text),
  owner_id: fc.option(text),
  outcome: fc.constant('VALID'),
  status_code: fc.integer({ min: 100, max: 599 }),
  method: text,
  endpoint: text,
  ip: fc.option(text),
  user_agent: fc.option(text),
  duration_ms: fc.nat(1000).map((quarters) => quarters / 4),
  cost: fc.nat(),
  metered: fc.boolean(),
});

test('Postgres reads a log entry as it was written, whatever its text', async () => {
  const rows = fc.sample(row, { seed: 1, numRuns: 500 });
  const entries = rows.map((each, nth) =>
    logEntry({ ...each, created_at: '2026-01-02T03:04:05.678Z' }, nth, true),
  );
  const read = await sql('select to_json($1::eco_private.log_entry[]) as entries', [entries]);
  expect(read[0].entries).toEqual(
    rows.map((each, request) => ({
      ...each,
      created_at: expect.stringContaining(':05.678'),
      request,
      follows: true,
    })),
  );
});
