import type pg from 'pg';
import { warningsFor } from '../policy/warnings';
import { grant, keyHolderPolicies, PASS, POLICY_NAMES, usagesFor } from '../policy/write';
import { type Change, without } from './change';
import { compareGrants, refuseLingeringGrants } from './compare-grants';
import { privilegesFor, privilegesOn, writePrivileges } from './privileges';
import type { KeyTable } from './table-access';
import { isPrinted, markFor, rulesFor, type TableState, writeMarks } from './table-state';
import type { OpenView } from './views';

/** What to do about one table. Its `sql` gives the same result whatever was there, and so can be a migration. */
export interface Step {
  sql: string[];
  change?: Change;
  /** The table that it must have to itself. */
  oid?: number;
}

export const revoke = (what: string) => `revoke ${what} from eco_key_holder;`;

const close = (table: string) => [
  revoke(`all on ${table}`),
  ...POLICY_NAMES.map((name) => `drop policy if exists ${name} on ${table};`),
];

/** The grants on schemas and sequences that there are, and those of them that push made. */
export interface Usages {
  held: string[];
  ours: string[];
}

export const deployFirst = (table: string) =>
  `An app that is running with the earlier config answers 500 where it uses what keys lose of ${table}. ` +
  'When you take a column or a table out of the config, deploy first and push afterwards.';

export function openView({ read, usages: needed }: OpenView, state: TableState, usages: Usages) {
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

/** Those of a table's policies whose rule is not what the file calls for. */
async function outdatedPolicies(client: pg.Client, table: KeyTable, { policies }: TableState) {
  if (policies.length === 0) return [];
  const wanted = await rulesFor(client, table);
  return policies.filter(({ name, rule }) => wanted.find((one) => one.name === name)?.rule !== rule);
}

/** A policy that shut a command can only come to allow more, and the permissive one is always true. */
const mayNarrow = ({ name, rule }: TableState['policies'][number]) =>
  name !== PASS && !/,false[,)]/.test(rule);

export async function openTable(client: pg.Client, table: KeyTable, state: TableState, usages: Usages) {
  const { sql, oid, held, policies: present } = state;
  const privileges = privilegesFor(table);
  const policies = keyHolderPolicies(table);
  // A view reaches a table without naming its schema.
  const needed = table.implied ? [] : usagesFor(table);
  const takesOver = isPrinted(state);
  if (takesOver && table.implied)
    throw new Error(`It reads ${sql}, which "nexus-keys policy" opened to keys. List that in tables too.`);

  const { details, narrows, takesColumns } = compareGrants(state, privileges, without(needed, usages.held));
  const outdated = await outdatedPolicies(client, table, state);
  const isNew = present.length === 0 && held.length === 0;
  if (takesOver) details.unshift('took over from "nexus-keys policy"');
  if (!isNew && present.length < POLICY_NAMES.length) details.push('restore its policies');
  if (outdated.length > 0) details.push(`rewrite ${outdated.map(({ name }) => name).join(', ')}`);
  if (outdated.some(mayNarrow))
    narrows.push(`the rows of ${sql} that they reach, or the scopes that they need, may differ`);

  // What somebody else had granted is not recorded, so that no later push takes it away.
  const isOurs = (usage: string) => usages.ours.includes(usage) || !usages.held.includes(usage);
  const mark = markFor(privileges, [...new Set([...needed, ...(table.forViews ?? [])])].filter(isOurs));
  const grants = [`${writePrivileges(privileges)} on ${sql}`, ...needed].map(grant);
  const step: Step = { oid, sql: [...close(sql), ...policies, ...writeMarks(sql, mark), ...grants] };
  if (details.length > 0 || present.some((policy) => policy.mark !== mark))
    step.change = { verb: isNew ? 'add' : 'change', subject: `table ${sql}`, details, narrows };

  const warnings = warningsFor(table, 'eco_key_holder');
  if (takesColumns && !takesOver) warnings.push(deployFirst(sql));
  return { step, needed, warnings };
}

export function withdraw(state: TableState, isNowUsers: boolean): Step {
  const { oid, sql, isView } = state;
  const change: Change = {
    verb: 'remove',
    subject: `access to ${isView ? 'view' : 'table'} ${sql}`,
    narrows: [isNowUsers ? `they reach ${sql} only as their acting users` : `they lose all of ${sql}`],
  };
  if (isView) return { sql: [revoke(`all on ${sql}`)], change };
  refuseLingeringGrants(state);
  return { oid, sql: close(sql), change };
}
