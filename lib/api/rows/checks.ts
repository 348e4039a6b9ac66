import { ownerColumnsOf } from '../config/table-entry';
import type { Statement } from '../../platform/db/statement';
import type { Listed, Table } from '../tables/table';
import { isRow, plan } from './statements';
import { arrayText, type Assignment } from './values';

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

/** Rows that a trigger takes are not returned, so where an id may name several, they are counted first. */
export function checkOneRow(table: Table, id: string): Statement[] {
  if (table.keyIsUnique) return [];
  const check = `eco_key.require(count(*) < 2, '${SEVERAL_ROWS}', 'The id names several rows')`;
  return [plan((bind) => `select ${check} from ${table.sql} t where ${isRow(table, id, bind)}`)];
}

/** Fails if our policies no longer bind keys on one of these tables. */
export const checkGuards = (tables: Listed[]) =>
  plan((bind) => {
    const checks = tables.map(
      ({ sql, entry }) =>
        `eco_key.require_guarded(${bind(sql, '')}, ${bind(arrayText(ownerColumnsOf(entry)), '')}, false)`,
    );
    return `select ${checks.join(', ')}`;
  });

/** Postgres checks a foreign key past row-level security, so each that is written is first looked for as the key. */
export function checkReferences({ references }: Table, values: Assignment[]) {
  const given = new Map(values);
  const written = references.filter(({ pairs }) => pairs.every(({ column }) => given.get(column) != null));
  const checks = written.map(({ target, pairs }) =>
    plan((bind) => {
      const same = pairs.map(({ column, to }) => `${to} = ${bind(given.get(column) ?? null, column.name)}`);
      const field = bind(pairs[0]?.column.name ?? '', '');
      return `select eco_key.require_reference(exists (select from ${target.sql} where ${same.join(' and ')}), ${field})`;
    }),
  );
  return { checks, targets: written.map(({ target }) => target) };
}
