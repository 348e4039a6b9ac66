import type pg from 'pg';
import { hasTestRows } from '../../lib/api/rows/narrowing';
import { withOids } from '../../lib/api/tables/catalogue';
import { type InspectedRelation, inspectRelations } from '../../lib/api/tables/inspect';
import { ownerColumnsIn, PLAIN_SHAPE } from '../../lib/api/tables/owned-table';
import { ownershipOf } from '../../lib/api/tables/ownership';
import type { Column, Relation } from '../../lib/api/tables/relation';
import { rowsOn } from '../../lib/platform/db/client';
import { usagesFor } from '../policy/write';
import { blaming, without } from './change';
import { type CheckedTable, type KeyTable, keyTablesOf, refuseOurs } from './table-access';
import { viewGrant } from './table-state';

// A view has no policies. Keys read it with their own rights, so the policies of the tables under it bind them.

/** A view that keys read: one that is listed, or one that it reads through. */
export interface OpenView {
  entryName: string;
  sql: string;
  read: Column[];
  usages: string[];
}

/** A table or view that a view reads. */
interface Source {
  relation: InspectedRelation;
  used: Column[];
  /** The views on the way to it. */
  through: Relation[];
}

/** What a view reads directly. It throws unless row-level security has a say in all of it. */
function guardedReadsOf({ sql, kind, view }: InspectedRelation) {
  if (!view) {
    throw new Error(
      `${sql} is a ${kind}, which row-level security cannot guard. ` +
        'Use a view over the tables that hold its rows: create view NAME with (security_invoker = true) as ...',
    );
  }
  const { isInvoker, usesWholeRows, definers, reads } = view;
  if (!isInvoker) {
    throw new Error(
      `${sql} reads with its owner's rights, so a grant would give every key every row. ` +
        `First run: alter view ${sql} set (security_invoker = true);`,
    );
  }
  if (definers[0]) {
    throw new Error(
      `${sql} calls ${definers[0]}, which reads with its owner's rights. ` +
        `Take it out of the view, or run: alter function ${definers[0]} security invoker;`,
    );
  }
  if (usesWholeRows)
    throw new Error(`${sql} uses a table's whole row or a system column. Name the columns that it needs.`);
  if (reads.length === 0) throw new Error(`${sql} reads no table, so nothing ties its rows to an owner.`);
  return reads;
}

/** All that a view reads, at any depth. */
async function sourcesOf(
  client: pg.Client,
  view: InspectedRelation,
  above: Relation[] = [],
): Promise<Source[]> {
  if (above.some(({ oid }) => oid === view.oid)) throw new Error(`${view.sql} reads itself.`);
  const reads = guardedReadsOf(view);
  const relations = await inspectRelations(rowsOn(client), withOids(reads.map(({ oid }) => oid)));

  const through = [...above, view];
  const sources: Source[] = [];
  for (const [place, read] of reads.entries()) {
    const relation = relations[place] as InspectedRelation;
    refuseOurs(relation);
    const used = relation.columns.filter(({ name }) => read.columns.includes(name));
    sources.push({ relation, used, through });
    if (relation.kind !== 'table') sources.push(...(await sourcesOf(client, relation, through)));
  }
  return sources;
}

const union = <T>(some: T[], others: T[]) => [...new Set([...some, ...others])];

/** The relation's own columns that have the name of one in the lists. */
const columnsOf = (relation: Relation, ...lists: Column[][]) =>
  relation.columns.filter(({ name }) => lists.flat().some((column) => column.name === name));

/** A view gets of a listed table or view only what that one's entry allows. */
function checkListed(view: KeyTable, { relation, used }: Source, listed: KeyTable): void {
  const reads = `${view.sql} reads ${relation.sql}`;
  const allowed = columnsOf(relation, listed.methods.read.columns, ownerColumnsIn(listed));
  const unlisted = without(used, allowed).map(({ sql }) => sql);
  if (unlisted.length > 0) {
    throw new Error(
      `${reads}, and uses columns that tables.${listed.entryName}.read does not list: ${unlisted.join(', ')}. ` +
        'List them, or take them out of the view.',
    );
  }
  if (listed.ownerType !== view.ownerType)
    throw new Error(
      `${reads}, whose rows belong to a ${listed.ownerType}. The view must have the same owner.`,
    );
  if (view.test && !hasTestRows(listed))
    throw new Error(
      `${reads}, which test keys cannot read. Give tables.${listed.entryName} a test column too.`,
    );
}

const haveOneOwner = (one: KeyTable, other: KeyTable) =>
  one.ownerType === other.ownerType && one.owner.sql === other.owner.sql && one.test?.sql === other.test?.sql;

/** A table with no entry, as a view opens it: it has the view's owner, and is only read. */
function impliedBy(view: KeyTable, relation: InspectedRelation, earlier?: KeyTable): KeyTable {
  const { entryName, ownerType, owner, test } = view;
  const refusal = (why: string) =>
    new Error(`${view.sql} reads ${relation.sql}, which ${why}. List it in tables, with its own owner.`);
  const lacked = ownerColumnsIn(view).find((column) => columnsOf(relation, [column]).length === 0);
  if (lacked) throw refusal(`has no column ${lacked.sql}`);
  if (earlier && !haveOneOwner(earlier, view))
    throw refusal(`tables.${earlier.entryName} reads with another owner or test column`);
  if (earlier) return earlier;
  const ownership = ownershipOf(relation, { [ownerType]: owner.name, test: test?.name });
  const methods = { read: { scope: view.methods.read.scope, columns: [] } };
  return { ...relation, ...PLAIN_SHAPE, ...ownership, methods, entryName, implied: true } as KeyTable;
}

/** The table, with what the view needs of it added. */
function withNeedsOf(view: KeyTable, table: KeyTable, { used, through }: Source): KeyTable {
  const { scope, columns } = table.methods.read;
  const read = columnsOf(table, columns, used);
  const alsoReadBy = union(table.alsoReadBy ?? [], [view.methods.read.scope]);
  const grants = [...through.map(({ sql }) => viewGrant(sql)), ...usagesFor(view)];
  return {
    ...table,
    // To count rows, Postgres asks for a privilege on any one column.
    methods: { ...table.methods, read: { scope, columns: read.length > 0 ? read : [table.owner] } },
    alsoReadBy: without(alsoReadBy, [scope]),
    forViews: union(table.forViews ?? [], grants),
  };
}

/** A view's owner column must be the owner column of one of the tables from which it takes a column of that name. */
function checkOwnerColumn(view: KeyTable, sources: Source[], tables: Map<number, KeyTable>): void {
  const namesakes = sources
    .filter(({ used }) => used.some(({ name }) => name === view.owner.name))
    .flatMap(({ relation }) => tables.get(relation.oid) ?? []);
  const [other] = namesakes;
  if (other && !namesakes.some(({ owner }) => owner.name === view.owner.name)) {
    throw new Error(
      `The rows of ${other.sql} belong to ${other.owner.sql}, and not to ${view.owner.sql}. ` +
        'The view must have the same owner.',
    );
  }
}

/** The tables and the views that keys must read for these entries to work, by their oids. */
export async function followViews(client: pg.Client, all: CheckedTable[], file: string) {
  const listed = keyTablesOf(all);
  const listedTables = listed.filter(({ kind }) => kind === 'table');
  const tables = new Map(listedTables.map((table) => [table.oid, table]));
  const views = new Map<number, OpenView>();

  function openView(entryName: string, view: Relation, used: Column[], usages: string[] = []) {
    const earlier = views.get(view.oid) ?? { entryName, read: [], usages: [] };
    views.set(view.oid, {
      entryName: earlier.entryName,
      sql: view.sql,
      read: columnsOf(view, earlier.read, used),
      usages: union(earlier.usages, usages),
    });
  }

  function openSource(view: KeyTable, source: Source) {
    const { relation, used } = source;
    if (all.some(({ oid, as }) => oid === relation.oid && as === 'user'))
      throw new Error(
        `${view.sql} reads ${relation.sql}, which has as: 'user'. The view must have that too.`,
      );
    const entry = listed.find(({ oid }) => oid === relation.oid);
    if (entry) checkListed(view, source, entry);
    if (relation.kind === 'view') {
      const anyColumn = (entry?.methods.read.columns ?? relation.columns).slice(0, 1);
      openView(view.entryName, relation, used.length > 0 ? used : anyColumn);
      return;
    }
    const earlier = tables.get(relation.oid);
    const table = entry && earlier ? earlier : impliedBy(view, relation, earlier);
    tables.set(relation.oid, withNeedsOf(view, table, source));
  }

  async function follow(view: KeyTable) {
    const sources = await sourcesOf(client, view);
    openView(view.entryName, view, view.methods.read.columns, usagesFor(view));
    for (const source of sources) openSource(view, source);
    checkOwnerColumn(view, sources, tables);
  }

  // By name, so that the order of the file changes no policy.
  const listedViews = without(listed, listedTables).sort((one, other) =>
    one.entryName < other.entryName ? -1 : 1,
  );
  for (const view of listedViews) await blaming(`${file}: tables.${view.entryName}`, () => follow(view));
  return { tables, views };
}
