import { type DeclaredTable, ownerColumnsOf } from '../config/check';
import { columnOf, FIND_TABLES, findColumn } from './relation';
import { isJson, type ValueType, valueType } from './types';

export interface Column {
  name: string;
  /** Quoted for SQL. */
  sql: string;
  type: ValueType;
  isArray: boolean;
  /** Of a domain over an enum, for which Postgres finds no operators. */
  hidesEnum: boolean;
  nullable: boolean;
  hasDefault: boolean;
  comment: string | null;
}

/** A foreign key to a listed table, less the columns that are filled in from the key. */
export interface Reference {
  target: Pick<Table, 'sql' | 'entry'>;
  pairs: { column: Column; to: string }[];
}

/** All that the API knows of a table. Its checks, queries, document and tools come from this. */
export interface Table {
  entry: DeclaredTable;
  sql: string;
  comment: string | null;
  key: Column;
  /** Whether an index keeps an owner from having two rows with one key. */
  keyIsUnique: boolean;
  read: Column[];
  write: Column[];
  /** Unset for a table that is only read. */
  owner?: Column;
  test?: Column;
  references: Reference[];
}

export const isComparable = ({ type, isArray }: Column) => !isArray && !isJson(type);

interface FoundColumn extends Omit<Column, 'type'> {
  declared: string;
  base: string;
  labels: string[] | null;
  length: number | null;
  generated: boolean;
}

interface Found extends Pick<Table, 'sql' | 'comment'> {
  isTable: boolean;
  columns: FoundColumn[];
  primary: string[];
  /** The columns of each unique index that covers all rows. */
  unique: string[][];
  foreign: { entry: number; target: string; from: string[]; to: { name: string; sql: string }[] }[];
}

const namesOf = (table: string, numbers: string, shown = 'attname') => `array(
  select ${shown} from unnest(${numbers}) with ordinality n (number, nth)
  join pg_attribute on attrelid = ${table} and attnum = number order by nth
)`;

// A column's type is followed through domains and one array, to the type of its values.
const COLUMNS = `
  select attname as name, quote_ident(attname) as sql, format_type(atttypid, atttypmod) as declared, typname as base,
    "isArray", typtype = 'e' and t.oid <> atttypid as "hidesEnum", not (attnotnull or required) as nullable,
    atthasdef or attidentity <> '' or defaulted as "hasDefault", attgenerated <> '' or attidentity = 'a' as generated,
    col_description(attrelid, attnum) as comment,
    case when typname in ('varchar', 'bpchar') and modifier > 4 then modifier - 4 end as length,
    (select array_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = t.oid) as labels
  from pg_attribute, lateral (
    with recursive way (id, modifier, "isArray", required, defaulted, depth) as (
      select atttypid, atttypmod, false, false, false, 0
      union all
      select case typtype when 'd' then typbasetype else typelem end, greatest(modifier, typtypmod), "isArray" or typtype <> 'd',
        required or typnotnull and not "isArray", defaulted or typdefault is not null and not "isArray", depth + 1
      from way join pg_type on oid = id where typtype = 'd' or typcategory = 'A' and not "isArray"
    ) select * from way order by depth desc limit 1
  ) way join pg_type t on t.oid = way.id
  where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum`;

const DESCRIBE = `
  with listed as materialized (${FIND_TABLES})
  select entry::integer, json_build_object(
    'sql', format('%s.%I', relnamespace::regnamespace, relname), 'isTable', "isTable", 'comment', obj_description(c.oid, 'pg_class'),
    'columns', array(select row_to_json(found.*) from (${COLUMNS}) found),
    'primary', ${namesOf('c.oid', `(select conkey from pg_constraint where conrelid = c.oid and contype = 'p')`)},
    'unique', array(
      select to_json(${namesOf('c.oid', '(indkey::int2[])[:indnkeyatts - 1]')}) from pg_index
      where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null order by indexrelid
    ),
    'foreign', array(
      select json_build_object(
        'entry', other.entry, 'target', (select format('%s.%I', relnamespace::regnamespace, relname) from pg_class where oid = confrelid),
        'from', ${namesOf('conrelid', 'conkey')},
        'to', ${namesOf('confrelid', 'confkey', `json_build_object('name', attname, 'sql', quote_ident(attname))`)}
      )
      from pg_constraint k join listed other on confrelid = other.oid where conrelid = c.oid and contype = 'f' order by k.oid
    )
  )::text as found
  from listed join pg_class c using (oid) where entry = any ($2)`;

type Query = (text: string, values: unknown[]) => Promise<unknown[]>;

/** What the catalogue has on each of `wanted`, as text for `tableFrom`. Undefined for one that does not exist. */
export async function readTables(query: Query, wanted: DeclaredTable[], entries: DeclaredTable[]) {
  const places = wanted.map((entry) => entries.indexOf(entry));
  const rows = await query(DESCRIBE, [entries.map(({ from }) => from), places]);
  const found = new Map(
    (rows as { entry: number; found: string }[]).map(({ entry, found }) => [entry, found]),
  );
  return places.map((place) => found.get(place));
}

function keyOf(found: Found, { id, tenant, user }: DeclaredTable): string {
  if (id) return id;
  const owner = columnOf(found, tenant ?? user ?? '').name;
  const [key, ...others] =
    found.primary.length > 1 ? found.primary.filter((name) => name !== owner) : found.primary;
  if (key && others.length === 0) return key;
  throw new Error(
    `${found.sql} has no primary key of one column, or of one beside its owner's. Add one, or name a unique column in "id".`,
  );
}

function referencesOf(
  found: Found,
  write: Column[],
  filled: (string | undefined)[],
  entries: DeclaredTable[],
) {
  return found.foreign.flatMap(({ entry, target, from, to }): Reference[] => {
    if (!write.some(({ name }) => from.includes(name))) return [];
    const targetEntry = entries[entry] as DeclaredTable;
    const readable = targetEntry.read.flatMap((name) => [name, name.toLowerCase()]);
    const pairs = to.flatMap((other, nth) => {
      if (filled.includes(from[nth])) return [];
      const column = write.find(({ name }) => name === from[nth]);
      if (column && (readable.includes(other.name) || readable.includes(other.sql)))
        return { column, to: other.sql };
      throw new Error(
        `A key could not check its reference from ${found.sql} to ${target}. Put ${from[nth]} in "write", and ${other.name} in that table's "read".`,
      );
    });
    return [{ target: { sql: target, entry: targetEntry }, pairs }];
  });
}

/** Throws a sentence if the API cannot serve the table that `readTables` found. */
export function tableFrom(text: string | undefined, entry: DeclaredTable, entries: DeclaredTable[]): Table {
  if (text === undefined) throw new Error(`There is no table ${JSON.stringify(entry.from)}.`);
  const found = JSON.parse(text) as Found;
  const { sql, isTable, comment } = found;
  if (entry.write && !isTable) throw new Error(`${sql} is a view, which can only be read. Remove "write".`);

  function served(name: string): Column {
    const column = columnOf(found, name);
    const type = valueType(column.base, column.labels, column.length);
    if (type) return { ...column, type };
    throw new Error(
      `${sql}.${column.sql} is ${column.declared}, which the API cannot serve. Leave it out, or cast it in a view.`,
    );
  }
  const listOf = (names: string[] = []) =>
    [...new Set(names.map((name) => columnOf(found, name).name))].map(served);
  const [read, write] = [listOf(entry.read), listOf(entry.write)];
  const generated = write.find(({ name }) => columnOf(found, name).generated);
  if (generated) throw new Error(`${sql}.${generated.sql} is generated, so it cannot be in "write".`);

  const keyColumn = columnOf(found, keyOf(found, entry));
  const key = read.find(({ name }) => name === keyColumn.name);
  if (!key) throw new Error(`"read" must have ${keyColumn.sql}, which names the rows of ${sql}.`);
  if (!isComparable(key))
    throw new Error(`${sql}.${key.sql} is ${keyColumn.declared}, which cannot name a row.`);

  const narrowedBy = [key.name, ...ownerColumnsOf(entry).map((name) => findColumn(found, name)?.name)];
  const keyIsUnique = found.unique.some((columns) => columns.every((name) => narrowedBy.includes(name)));
  const table = { entry, sql, comment, key, keyIsUnique, read, write };
  if (!entry.write) return { ...table, references: [] };
  const [owner, test] = [
    served(entry.tenant ?? entry.user ?? ''),
    entry.test ? served(entry.test) : undefined,
  ];
  return { ...table, owner, test, references: referencesOf(found, write, [owner.name, test?.name], entries) };
}

/** Reads one of the config's tables from the catalogue. Throws a sentence if the API cannot serve it. */
export async function describeTable(
  query: Query,
  entry: DeclaredTable,
  entries: DeclaredTable[],
): Promise<Table> {
  const all = entries.includes(entry) ? entries : [...entries, entry];
  const [text] = await readTables(query, [entry], all);
  return tableFrom(text, entry, all);
}
