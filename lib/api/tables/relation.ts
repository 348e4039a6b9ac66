// A table or a column is found by its name as it is spelt, and failing that as SQL would fold it.

/** For each name in the array $1 that finds one: its `entry`, counted from 0, and the table. It reads pg_class once. */
export const FIND_TABLES = `
  with relations as materialized (
    select c.oid, relkind, unnest(array[nspname || '.' || relname, format('%I.%I', nspname, relname)]) as full_name
    from pg_class c join pg_namespace n on n.oid = relnamespace where relkind in ('r', 'p', 'v', 'm', 'f')
  ), spellings as materialized (
    select place - 1 as entry, spelt.* from unnest($1::text[]) with ordinality given (name, place), lateral (
      values (name, false), ('public.' || name, false), (lower(name), true), ('public.' || lower(name), true)
    ) spelt (full_name, folded)
  )
  select distinct on (entry) entry, oid, relkind in ('r', 'p') as "isTable"
  from spellings join relations using (full_name) order by entry, folded`;

interface Named {
  name: string;
  sql: string;
}

export const findColumn = <Column extends Named>({ columns }: { columns: Column[] }, name: string) =>
  columns.find((column) => name === column.name || name === column.sql) ??
  columns.find((column) => column.name === name.toLowerCase());

export function columnOf<Column extends Named>(
  { sql, columns }: { sql: string; columns: Column[] },
  name: string,
): Column {
  const found = findColumn({ columns }, name);
  if (found) return found;
  const choices = columns.map((column) => column.sql).join(', ');
  throw new Error(`${sql} has no column ${JSON.stringify(name)}. It has: ${choices}.`);
}
