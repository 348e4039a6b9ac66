import { expect, test } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { queryWithin } from '../../lib/platform/db/time-limit';
import { shared } from '../support';

const run = (client, text) => queryWithin(client, { text }, 5000);

test('a statement fails only when Postgres has finished answering, so its connection can be closed', () =>
  withClient(shared.env.DATABASE_URL, async (client) => {
    // Undoing these takes long enough that the end of the answer comes by itself.
    const slowToUndo = `do $$ begin
      for n in 1..100 loop execute format('create temp table t%s (a text primary key)', n); end loop; perform 1 / 0;
    end $$`;
    await expect(run(client, slowToUndo).catch(({ code }) => [code, client.readyForQuery])).resolves.toEqual([
      '22012',
      true,
    ]);
  }));
