import type { Statement } from '../../platform/db/statement';
import { ownerColumnsOf } from '../config/table-entry';
import { ancestorsOf, type ListedTable } from '../tables/owned-table';
import { plan } from '../tables/sql';
import type { Table } from '../tables/table';
import type { Id } from './ids';
import { isRow, type Reach } from './statements';
import { arrayText } from './values';

// Statements that go in a read's or a write's own transaction, most of them to fail it.

/** The SQLSTATEs that they raise. */
export const SEVERAL_ROWS = 'NK004';
const NO_NEW_ROW = 'NK007';

/** Follows an insert, so that nothing is charged or remembered for no row. */
export const checkInserted = (table: Table): Statement => ({
  text: `select eco_key.require(coalesce(current_setting('eco.answer', true), '') <> '', '${NO_NEW_ROW}', $1)`,
  values: [`A trigger on ${table.sql} dropped the new row`],
});

/** The bits of pg_trigger.tgtype. */
const TRIGGER = { row: 1, before: 2, delete: 8, update: 16 };

/** Follows a write. If that gave no row, this tells whether a trigger did the work in its place, as in a soft delete. */
export function wasTakenByTrigger(table: Table, event: 'update' | 'delete'): Statement {
  const bits = TRIGGER.row | TRIGGER.before | TRIGGER[event];
  const triggers = `select from pg_trigger where tgrelid = $1::regclass and tgtype & ${bits} = ${bits} and tgenabled <> 'D'`;
  return {
    text: `select current_setting('eco.reached', true) = 'true' and exists (${triggers})`,
    values: [table.sql],
  };
}

/** Follows a write. A policy that refuses an update or a delete raises nothing, and leaves the row there to be read. */
export const isStillThere = (reach: Reach, id: Id) =>
  plan((bind) => `select exists (select from ${reach.table.sql} t where ${isRow(reach, id, bind)})`);

/** Rows that a trigger takes are not returned, so where an id may name several, they are counted first. */
export function checkOneRow(reach: Reach, id: Id): Statement[] {
  if (reach.table.keyIsUnique) return [];
  const check = `eco_key.require(count(*) < 2, '${SEVERAL_ROWS}', 'The id names several rows')`;
  return [plan((bind) => `select ${check} from ${reach.table.sql} t where ${isRow(reach, id, bind)}`)];
}

/** Fails if our policies no longer bind keys on one of these tables, or on their parents. A user's tables have none. */
export function checkGuards(tables: ListedTable[]): Statement[] {
  const guarded = tables.filter(({ as }) => as === 'key').flatMap((table) => [table, ...ancestorsOf(table)]);
  if (guarded.length === 0) return [];
  return [
    plan((bind) => {
      const checks = guarded.map(
        ({ sql, entry }) =>
          `eco_key.require_guarded(${bind(sql)}, ${bind(arrayText(ownerColumnsOf(entry)))}, false)`,
      );
      return `select ${checks.join(', ')}`;
    }),
  ];
}
