import { type Relation, TableFault } from '../../lib/api/tables/relation';
import { tableFrom } from '../../lib/api/tables/table';
import type { Proposal } from './propose';

/** Why the API would refuse a table with just these columns, if it would. */
function objection(table: Relation, { name, from, owner, write }: Proposal, read: string[]) {
  const entry = {
    name,
    from,
    [owner.kind]: owner.column,
    read,
    write: write.length > 0 ? write.filter((column) => read.includes(column)) : undefined,
    delete: false,
  };
  try {
    tableFrom(table, entry, [{ sql: table.sql, entry }]);
    return undefined;
  } catch (fault) {
    if (fault instanceof TableFault) return fault.message;
    throw fault;
  }
}

/** The proposal without the columns that cannot be served, or nothing if its table cannot be. */
function servablePart(table: Relation, proposal: Proposal, leftOut: string[]): Proposal | undefined {
  if (!objection(table, proposal, proposal.read)) return proposal;
  const key = proposal.read.filter((name) => table.primaryKey.includes(name));
  const toTable = objection(table, proposal, key);
  if (toTable) {
    leftOut.push(`Left out ${proposal.from}: ${toTable}`);
    return undefined;
  }
  const read: string[] = [];
  for (const column of proposal.read) {
    const toColumn = key.includes(column) ? undefined : objection(table, proposal, [...key, column]);
    if (toColumn) leftOut.push(`Left out ${proposal.from}.${column}: ${toColumn}`);
    else read.push(column);
  }
  return { ...proposal, read, write: proposal.write.filter((column) => read.includes(column)) };
}

/** What of the proposals the API can serve, and a line about each table or column that it cannot. */
export function keepServable(proposals: Proposal[], found: Relation[]) {
  const leftOut: string[] = [];
  const tables = proposals.flatMap((proposal) => {
    const table = found.find(({ schema, name }) => `${schema}.${name}` === proposal.from) as Relation;
    return servablePart(table, proposal, leftOut) ?? [];
  });
  if (tables.length === 0)
    throw new Error([...leftOut, 'No table is left, so nothing was written.'].join('\n'));
  return { tables, leftOut };
}
