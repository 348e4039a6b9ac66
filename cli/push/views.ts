import type pg from 'pg';
import { declare } from '../../lib/api/tables/owned-table';
import { type Column, describeRelation, type Table } from '../../lib/api/tables/inspect';
import { usagesFor } from '../policy/write';
import { blaming, without } from './change';
import { type CheckedTable, refuseOurs } from './table-access';
import { viewGrant } from './table-state';

// A view has no policies. Keys read it with their own rights, so the policies of the tables under it bind them.

/** A view that keys read: one that is listed, or one that it reads through. */
export interface OpenView {
  name: string;
  table: Table;
  read: Column[];
  usages: string[];
}

/** A table or view that a view reads. */
interface Source {
  table: Table;
  used: Column[];
  /** The views on the way to it. */
  through: Table[];
}

const DEFINITION = `
  with needs as (
    select refclassid, refobjid, refobjsubid from pg_rewrite r
    join pg_depend on classid = 'pg_rewrite'::regclass and objid = r.oid where ev_class = $1 and rulename = '_RETURN'
  )
  select
    exists (
      select from pg_class, pg_options_to_table(reloptions)
      where oid = $1 and option_name = 'security_invoker' and option_value ~* '^(t|y|on|1)'
    ) as invoker,
    -- pg_depend omits whole rows and system columns. In the stored query, they are the columns up to 7.
    exists (select from pg_rewrite where ev_class = $1 and ev_action::text ~ ':selectedCols \\(b [1-7]\\M') as "wholeRows",
    array(
      select p.oid::regprocedure::text from needs join pg_proc p on refclassid = 'pg_proc'::regclass and p.oid = refobjid
      where prosecdef
    ) as definers,
    array(
      select json_build_object('oid', c.oid::bigint, 'columns', array_remove(array_agg(attname), null))
      from needs join pg_class c on refclassid = 'pg_class'::regclass and c.oid = refobjid
      left join pg_attribute on attrelid = c.oid and attnum = refobjsubid
      where c.oid <> $1 and relkind in ('r', 'p', 'v', 'm', 'f') group by c.oid order by c.oid::regclass::text
    ) as reads`;

interface Definition {
  invoker: boolean;
  wholeRows: boolean;
  definers: string[];
  reads: { oid: number; columns: string[] }[];
}

/** All that a view reads, at any depth. It throws unless row-level security has a say in all of it. */
async function sourcesOf(client: pg.Client, view: Table, above: Table[] = []): Promise<Source[]> {
  const { sql, kind, oid } = view;
  if (kind !== 'view') {
    throw new Error(
      `${sql} is a ${kind}, which row-level security cannot guard. ` +
        'Use a view over the tables that hold its rows: create view NAME with (security_invoker = true) as ...',
    );
  }
  if (above.some((one) => one.oid === oid)) throw new Error(`${sql} reads itself.`);
  const { rows } = await client.query<Definition>(DEFINITION, [oid]);
  const [{ invoker, wholeRows, definers, reads }] = rows as [Definition];
  if (!invoker) {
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
  if (wholeRows)
    throw new Error(`${sql} uses a table's whole row or a system column. Name the columns that it needs.`);
  if (reads.length === 0) throw new Error(`${sql} reads no table, so nothing ties its rows to an owner.`);

  const through = [...above, view];
  const sources: Source[] = [];
  for (const read of reads) {
    const table = await describeRelation(client, read.oid);
    refuseOurs(table);
    sources.push({ table, used: table.columns.filter(({ name }) => read.columns.includes(name)), through });
    if (table.kind !== 'table') sources.push(...(await sourcesOf(client, table, through)));
  }
  return sources;
}

const union = <T>(some: T[], others: T[]) => [...new Set([...some, ...others])];

const columnsOf = (table: Table, ...lists: Column[][]) =>
  table.columns.filter(({ name }) => lists.flat().some((column) => column.name === name));

/** A view gets of a listed table or view only what that one's entry allows. */
function checkListed(view: CheckedTable, { table, used }: Source, entry: CheckedTable): void {
  const reads = `${view.table.sql} reads ${table.sql}`;
  const allowed = [...entry.read, entry.owner, ...(entry.test ? [entry.test] : [])];
  const unlisted = without(columnsOf(table, used), columnsOf(table, allowed)).map(({ sql }) => sql);
  if (unlisted.length > 0) {
    throw new Error(
      `${reads}, and uses columns that tables.${entry.name}.read does not list: ${unlisted.join(', ')}. ` +
        'List them, or take them out of the view.',
    );
  }
  if (entry.kind !== view.kind)
    throw new Error(`${reads}, whose rows belong to a ${entry.kind}. The view must have the same owner.`);
  if (view.test && !entry.test)
    throw new Error(`${reads}, which test keys cannot read. Give tables.${entry.name} a test column too.`);
}

/** The entry that a table with none gets from a view: it has the view's owner, and is only read. */
function entryUnder(view: CheckedTable, table: Table, earlier: CheckedTable | undefined): CheckedTable {
  const { name, kind, owner, test } = view;
  const refusal = (why: string) =>
    new Error(`${view.table.sql} reads ${table.sql}, which ${why}. List it in tables, with its own owner.`);
  const lacked = [owner, test].find((one) => one && columnsOf(table, [one]).length === 0);
  if (lacked) throw refusal(`has no column ${lacked.sql}`);
  if (
    earlier &&
    (earlier.kind !== kind || earlier.owner.sql !== owner.sql || earlier.test?.sql !== test?.sql)
  )
    throw refusal(`tables.${earlier.name} reads with another owner or test column`);
  const declared = declare(table, { [kind]: owner.name, test: test?.name }, { select: `${name}.read` });
  return earlier ?? { ...declared, name, read: [], write: [], implied: true };
}

/** The tables and the views that keys must read for these entries to work. */
export async function followViews(client: pg.Client, listed: Map<number, CheckedTable>, file: string) {
  const tables = new Map([...listed].filter(([, { table }]) => table.kind === 'table'));
  const views = new Map<number, OpenView>();
  const openView = (name: string, table: Table, used: Column[], usages: string[] = []) => {
    const earlier = views.get(table.oid) ?? { name, read: [], usages: [] };
    const read = columnsOf(table, earlier.read, used);
    views.set(table.oid, { name: earlier.name, table, read, usages: union(earlier.usages, usages) });
  };

  async function follow(view: CheckedTable) {
    const sources = await sourcesOf(client, view.table);
    openView(view.name, view.table, view.read, usagesFor(view));
    for (const source of sources) {
      const { table, used, through } = source;
      const entry = listed.get(table.oid);
      if (entry) checkListed(view, source, entry);
      // To count rows, Postgres asks for a privilege on any one column.
      if (table.kind === 'view') {
        openView(view.name, table, used.length > 0 ? used : (entry?.read ?? table.columns).slice(0, 1));
        continue;
      }
      const earlier = tables.get(table.oid);
      const under = entry && earlier ? earlier : entryUnder(view, table, earlier);
      const read = columnsOf(table, under.read, used);
      tables.set(table.oid, {
        ...under,
        read: read.length > 0 ? read : [under.owner],
        viewScopes: without(union(under.viewScopes ?? [], [`${view.name}.read`]), [`${under.name}.read`]),
        forViews: union(under.forViews ?? [], [
          ...through.map(({ sql }) => viewGrant(sql)),
          ...usagesFor(view),
        ]),
      });
    }
    const namesakes = sources.flatMap(({ table, used }) =>
      used.some(({ name }) => name === view.owner.name) ? (tables.get(table.oid) ?? []) : [],
    );
    const [other] = namesakes;
    if (other && !namesakes.some(({ owner }) => owner.name === view.owner.name)) {
      throw new Error(
        `The rows of ${other.table.sql} belong to ${other.owner.sql}, and not to ${view.owner.sql}. ` +
          'The view must have the same owner.',
      );
    }
  }

  // By name, so that the order of the file changes no policy.
  const entries = [...listed.values()].sort((one, other) => (one.name < other.name ? -1 : 1));
  for (const view of entries.filter(({ table }) => table.kind !== 'table'))
    await blaming(`${file}: tables.${view.name}`, () => follow(view));
  return { tables, views };
}
