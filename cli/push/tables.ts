import type pg from 'pg';
import type { DeclaredTable } from '../../lib/api/config/table-entry';
import { ownerColumnsIn } from '../../lib/api/tables/owned-table';
import { blaming } from './change';
import { openParents } from './parents';
import { deployFirst, openTable, openView, revoke, type Step, withdraw } from './steps';
import { checkServable, checkTables } from './table-access';
import { readTableStates, readUsages, usagesIn, viewsIn } from './table-state';
import { followViews } from './views';

/** Compares the file's tables with the database, and changes nothing. It empties the search path. */
export async function planTables(client: pg.Client, entries: DeclaredTable[], file: string) {
  await client.query(`set local search_path = ''`);
  const listed = await checkTables(client, entries, file);
  const { tables, views } = await followViews(client, listed, file);
  openParents(tables);
  const warnings = checkServable(listed, file);

  const names = (some: Map<number, { sql: string }>) => [...some.values()].map(({ sql }) => sql);
  const tableStates = await readTableStates(client, names(tables), true);
  const ours = tableStates.flatMap(({ policies }) => policies.flatMap(({ mark }) => usagesIn(mark)));
  const viewStates = await readTableStates(client, [...names(views), ...viewsIn(ours)], false);
  // The views come last, so that a script opens none before its tables have their policies.
  const states = [
    ...tableStates,
    ...viewStates.filter(({ oid, isView, held }) => isView && (views.has(oid) || held.length > 0)),
  ];
  const granted = await readUsages(client, states);
  const usages = { held: granted.map(({ usage }) => usage), ours };

  const steps: Step[] = [];
  const needed: string[] = [];
  for (const state of states) {
    const wanted = tables.get(state.oid) ?? views.get(state.oid);
    if (!wanted) {
      const isNowUsers = listed.some(({ oid, as }) => oid === state.oid && as === 'user');
      steps.push(await blaming(`${file}: tables`, () => withdraw(state, isNowUsers)));
      warnings.push(deployFirst(state.sql));
      continue;
    }
    const opened = await blaming(`${file}: tables.${wanted.entryName}`, async () =>
      'methods' in wanted ? openTable(client, wanted, state, usages) : openView(wanted, state, usages),
    );
    steps.push(opened.step);
    warnings.push(...opened.warnings);
    needed.push(...opened.needed);
  }
  for (const { usage, shared } of granted) {
    if (usages.ours.includes(usage) && !needed.includes(usage) && !shared)
      steps.push({ sql: [revoke(usage)], change: { verb: 'remove', subject: usage } });
  }
  const opened = [
    ...[...tables.values()].map((table) => ({
      name: table.sql,
      owner_columns: ownerColumnsIn(table).map(({ name }) => name),
    })),
    ...names(views).map((name) => ({ name, owner_columns: [] })),
  ];
  return { steps, warnings, opened };
}
