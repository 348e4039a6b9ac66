import { afterAll, beforeAll, expect, test } from 'vitest';
import { seedHistory } from '../../bench/dataset';
import { countRowsRead, prepareOverview, READS, stopReading } from '../../bench/reads';
import { startDatabase } from '../support';

let database;
beforeAll(async () => {
  database = await startDatabase();
  await seedHistory(database.env.DATABASE_URL, 20_000, 100_000);
  await prepareOverview(database.env.DATABASE_URL);
});
afterAll(async () => {
  await stopReading();
  await database.stop();
});

test.each(Object.keys(READS))(
  'under row-level security, a read of %s touches few of the rows',
  async (name) => {
    const { scanned, indexed } = await countRowsRead(database.env.DATABASE_URL, READS[name]);
    // Sources are counted from a key's newest 1,000 requests, which here lie among 4,000 rows.
    // The whole overview reads a row an hour for its total, and for each of its top keys and owners.
    const most = { 'log, sources': 4500, 'whole overview, 20 days': 3000 }[name] ?? 1500;
    expect({ scanned, indexed }).toSatisfy(() => indexed > 0 && scanned + indexed < most);
  },
);
