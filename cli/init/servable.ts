import type pg from 'pg';
import { rowsOn, withClient } from '../../lib/platform/db/client';
import { describeTable } from '../../lib/api/tables/table';
import type { FoundTable } from './database';
import type { Proposal } from './propose';

/** Why the API would refuse a table with just these columns, if it would. */
async function objection(client: pg.Client, { name, from, owner, write }: Proposal, read: string[]) {
  const entry = {
    name,
    from,
    [owner.kind]: owner.column,
    read,
    write: write.length > 0 ? write.filter((column) => read.includes(column)) : undefined,
    delete: false,
  };
  try {
    await describeTable(rowsOn(client), entry, [entry]);
    return undefined;
  } catch (cause) {
    // Postgres's own errors have a code, and are no verdict on the table.
    if (!(cause instanceof Error) || 'code' in cause) throw cause;
    return cause.message;
  }
}

/** What of the proposals the API can serve, and a line about each table or column that it cannot. */
export const keepServable = (url: string, proposals: Proposal[], found: FoundTable[]) =>
  withClient(url, async (client) => {
    const tables: Proposal[] = [];
    const leftOut: string[] = [];
    for (const proposal of proposals) {
      const { from, read, write } = proposal;
      if (!(await objection(client, proposal, read))) {
        tables.push(proposal);
        continue;
      }
      const columns = found.find(({ schema, name }) => `${schema}.${name}` === from)?.columns ?? [];
      const key = read.filter((one) => columns.some(({ name, primary }) => primary && name === one));
      const keyless = await objection(client, proposal, key);
      if (keyless) {
        leftOut.push(`Left out ${from}: ${keyless}`);
        continue;
      }
      const kept: string[] = [];
      for (const column of read) {
        const why = !key.includes(column) && (await objection(client, proposal, [...key, column]));
        if (why) leftOut.push(`Left out ${from}.${column}: ${why}`);
        else kept.push(column);
      }
      tables.push({ ...proposal, read: kept, write: write.filter((column) => kept.includes(column)) });
    }
    if (tables.length === 0)
      throw new Error([...leftOut, 'No table is left, so nothing was written.'].join('\n'));
    return { tables, leftOut };
  });
