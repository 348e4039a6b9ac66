import type pg from 'pg';
import type { DeclaredTable } from '../../lib/api/config/table-entry';
import { filledColumnsOf } from '../../lib/api/tables/owned-table';
import { warningsFor } from '../policy/warnings';
import { grant, keyHolderPolicies, PASS, POLICY_NAMES, usagesFor } from '../policy/write';
import { blaming, type Change, without } from './change';
import { beyond, type Privilege, privilegesFor, privilegesOn, writePrivileges } from './privileges';
import { type CheckedTable, checkServable, checkTables } from './table-access';
import {
  markFor,
  readTableStates,
  readUsages,
  rulesFor,
  type TableState,
  usagesIn,
  viewsIn,
  writeMarks,
} from './table-state';
import { followViews, type OpenView } from './views';

/** What to do about one table. Its `sql` gives the same result whatever was there, and so can be a migration. */
interface Step {
  sql: string[];
  change?: Change;
  /** The table that it must have to itself. */
  oid?: number;
}

const revoke = (what: string) => `revoke ${what} from eco_key_holder;`;

const close = (table: string) => [
  revoke(`all on ${table}`),
  ...POLICY_NAMES.map((name) => `drop policy if exists ${name} on ${table};`),
];

const isPushed = ({ policies }: TableState) => policies.some(({ mark }) => mark);

/** Push grants nothing on a whole table but `delete`. `nexus-keys policy` does, and its work is taken over. */
function othersGrants(state: TableState): Privilege[] {
  const printed = state.policies.length > 0 && !isPushed(state);
  return printed ? [] : state.held.filter(({ command, column }) => column === null && command !== 'delete');
}

function refuse(privileges: Privilege[], table: string, role: string, harm: string): void {
  if (privileges.length === 0) return;
  const what = `${writePrivileges(privileges)} on ${table}`;
  throw new Error(
    `Somebody granted ${what} to ${role}, which ${harm}. First run: revoke ${what} from ${role};`,
  );
}

/** What must be granted and revoked to leave keys with just `privileges`, and what they lose by it. */
function compareGrants(state: TableState, privileges: Privilege[], unusable: string[]) {
  const { sql, held } = state;
  // The policies shut any other command, whoever granted it.
  const matters = ({ command }: Privilege) =>
    command === 'truncate' || privileges.some((one) => one.command === command);
  const harm = 'gives keys more than the file lists';
  refuse(beyond(state.everybody.filter(matters), privileges), sql, 'public', harm);
  refuse(othersGrants(state), sql, 'eco_key_holder', harm);

  const gained = beyond(privileges, held);
  const lost = beyond(held, privileges);
  const lostColumns = lost.filter(({ column }) => column !== null);
  return {
    takesColumns: lostColumns.length > 0,
    details: [
      ...(gained.length > 0 ? [`grant ${writePrivileges(gained)}`] : []),
      ...unusable.map((usage) => `grant ${usage}`),
      ...(lost.length > 0 ? [`revoke ${writePrivileges(lost)}`] : []),
    ],
    narrows: [
      ...without(lost, lostColumns).map(({ command }) =>
        privileges.some((one) => one.command === command)
          ? `they may ${command} only the listed columns of ${sql}`
          : `they lose ${command} on ${sql}`,
      ),
      ...(lostColumns.length > 0 ? [`they lose ${writePrivileges(lostColumns)} on ${sql}`] : []),
    ],
  };
}

const deployFirst = (table: string) =>
  `An app that is running with the earlier config answers 500 where it uses what keys lose of ${table}. ` +
  'When you take a column or a table out of the config, deploy first and push afterwards.';

function openView({ read, usages: needed }: OpenView, state: TableState, usages: Usages) {
  const { sql, held } = state;
  const privileges = privilegesOn('select', read);
  const { takesColumns, ...grants } = compareGrants(state, privileges, without(needed, usages.held));
  const change: Change = { verb: held.length === 0 ? 'add' : 'change', subject: `view ${sql}`, ...grants };
  const step: Step = {
    sql: [revoke(`all on ${sql}`), ...[`${writePrivileges(privileges)} on ${sql}`, ...needed].map(grant)],
    ...(grants.details.length > 0 && { change }),
  };
  return { step, needed, warnings: takesColumns ? [deployFirst(sql)] : [] };
}

async function open(client: pg.Client, checked: CheckedTable, state: TableState, usages: Usages) {
  const { sql, oid, held, policies: present } = state;
  const privileges = privilegesFor(checked);
  const policies = keyHolderPolicies(checked);
  // A view reaches a table without naming its schema.
  const needed = checked.implied ? [] : usagesFor(checked);
  const warnings = warningsFor(checked, 'eco_key_holder');
  const printed = present.length > 0 && !isPushed(state);
  if (printed && checked.implied)
    throw new Error(`It reads ${sql}, which "nexus-keys policy" opened to keys. List that in tables too.`);
  const grants = compareGrants(state, privileges, without(needed, usages.held));

  const recorded = [...new Set([...needed, ...(checked.forViews ?? [])])];
  const mark = markFor(
    privileges,
    recorded.filter((usage) => usages.ours.includes(usage) || !usages.held.includes(usage)),
  );
  const rules = present.length > 0 ? await rulesFor(client, checked) : [];
  const rewritten = present.filter(({ name, rule }) => rules.find((one) => one.name === name)?.rule !== rule);
  const isNew = present.length === 0 && held.length === 0;
  const details = [
    printed && 'took over from "nexus-keys policy"',
    ...grants.details,
    !isNew && present.length < POLICY_NAMES.length && 'restore its policies',
    rewritten.length > 0 && `rewrite ${rewritten.map(({ name }) => name).join(', ')}`,
  ].filter((detail) => detail !== false);
  const narrows = [
    ...grants.narrows,
    // A policy that shut a command can only come to allow more, and the permissive one is always true.
    ...(rewritten.some(({ name, rule }) => name !== PASS && !/,false[,)]/.test(rule))
      ? [`the rows of ${sql} that they reach, or the scopes that they need, may differ`]
      : []),
  ];
  const differs = details.length > 0 || present.some((policy) => policy.mark !== mark);
  if (grants.takesColumns && !printed) warnings.push(deployFirst(sql));
  const step: Step = {
    oid,
    sql: [
      ...close(sql),
      ...policies,
      ...writeMarks(sql, mark),
      ...[`${writePrivileges(privileges)} on ${sql}`, ...needed].map(grant),
    ],
    ...(differs && { change: { verb: isNew ? 'add' : 'change', subject: `table ${sql}`, details, narrows } }),
  };
  return { step, needed, warnings };
}

function withdraw(state: TableState): Step {
  const { oid, sql, isView } = state;
  const change: Change = {
    verb: 'remove',
    subject: `access to ${isView ? 'view' : 'table'} ${sql}`,
    narrows: [`they lose all of ${sql}`],
  };
  if (isView) return { sql: [revoke(`all on ${sql}`)], change };
  refuse(othersGrants(state), sql, 'eco_key_holder', 'may give keys every row once its policies are gone');
  return { oid, sql: close(sql), change };
}

/** The grants on schemas and sequences that there are, and those of them that push made. */
interface Usages {
  held: string[];
  ours: string[];
}

/** Compares the file's tables with the database, and changes nothing. It empties the search path. */
export async function planTables(client: pg.Client, entries: DeclaredTable[], file: string) {
  await client.query(`set local search_path = ''`);
  const listed = await checkTables(client, entries, file);
  const { tables, views } = await followViews(client, listed, file);
  const warnings = await checkServable(entries, listed, file);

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
      steps.push(await blaming(`${file}: tables`, () => withdraw(state)));
      warnings.push(deployFirst(state.sql));
      continue;
    }
    const opened = await blaming(`${file}: tables.${wanted.entryName}`, async () =>
      'methods' in wanted ? open(client, wanted, state, usages) : openView(wanted, state, usages),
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
      owner_columns: filledColumnsOf(table).map(({ name }) => name),
    })),
    ...names(views).map((name) => ({ name, owner_columns: [] })),
  ];
  return { steps, warnings, opened };
}
