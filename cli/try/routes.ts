import { scopesOf } from '../../lib/api/config/table-entry';
import { refusalByTable } from '../../lib/api/rows/refusals';
import type { Caller } from '../../lib/platform/base/verdicts';
import { type Finding, findingFor } from './findings';
import { idOf, NewRows, type Row, type TriedTable } from './new-rows';
import type { Trial } from './trial';

/** One that a sample is least likely to be refused in: no reference, no part of the id, and text if there is any. */
function columnToChange({ methods, foreignKeys, key }: TriedTable) {
  const referring = foreignKeys.flatMap(({ pairs }) => pairs.map(({ from }) => from));
  const plain = methods.update?.columns.filter(
    (column) => !referring.includes(column.name) && !key.includes(column),
  );
  return plain?.find(({ baseType }) => baseType === 'text') ?? plain?.[0];
}

/** Calls each of a table's routes, on a row that it creates if it can. */
export async function tryRoutes(
  trial: Trial,
  table: TriedTable,
  all: TriedTable[],
  key: Caller,
): Promise<Finding[]> {
  const { name } = table.entry;
  const methods = scopesOf(table.entry);
  const newRows = new NewRows(trial, all, key);
  const rows = await trial.rowsOf(table, key);
  const findings: Finding[] = [];

  async function attempt<T>(verb: string, route: string, call: () => Promise<T>): Promise<T | undefined> {
    try {
      const refusal = refusalByTable(table, key);
      if (refusal) throw refusal;
      const result = await call();
      findings.push({ route, outcome: 'ok' });
      return result;
    } catch (error) {
      findings.push(findingFor(table, verb, route, error));
      return undefined;
    }
  }

  const existing = await attempt('read', `GET /${name}`, () => newRows.existing(table));
  let made: Row | undefined;
  if (table.unfilled.length > 0) {
    const cause = `Nothing fills ${table.unfilled.map(({ sql }) => sql).join(', ')}, so it is not offered`;
    const remedy = 'Put each in "create", "author" or "where", or give it a default.';
    findings.push({ route: `POST /${name}`, outcome: 'failed', status: 405, cause, remedy });
  } else if (methods.create) {
    made = await attempt('create', `POST /${name}`, () => newRows.create(table));
  }

  const row = made ?? existing;
  async function attemptOnRow(verb: string, method: string, call: (row: Row) => Promise<unknown>) {
    const route = `${method} /${name}/{id}`;
    if (!row) {
      findings.push({
        route,
        outcome: 'unproven',
        cause: 'There is no row to try',
        remedy: 'Add one in the app.',
      });
      return;
    }
    await attempt(verb, route, () => call(row));
    const last = findings.at(-1) as Finding;
    // The row may be a colleague's, which the user can read and not change.
    if (!made && last.status === 403 && !last.cause?.includes('permission denied')) last.outcome = 'unproven';
  }

  function change(found: Row): Row {
    const column = columnToChange(table);
    const [first] = table.methods.update?.columns ?? [];
    if (!column) return first ? { [first.field]: found[first.field] } : {};
    // A value that it already has passes every check.
    return { [column.field]: found[column.field] ?? newRows.sampleFor(table, column) };
  }

  await attemptOnRow('read', 'GET', (found) => rows.get(idOf(table, found)));
  if (methods.update)
    await attemptOnRow('update', 'PATCH', (found) => rows.update(idOf(table, found), change(found)));
  if (methods.delete) await attemptOnRow('delete', 'DELETE', (found) => rows.delete(idOf(table, found)));
  return findings;
}
