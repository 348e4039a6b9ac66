import type { Column, Relation } from './relation';
import { valueType } from './types';

// The one reader of the app's tables in Postgres's catalogue. Any number of them take one round trip.

export type Query = (text: string, values: unknown[]) => Promise<unknown[]>;

/** SQL that gives the `oid` of each relation to read, and its `place` in the result, counted from 0. */
export interface Choice {
  text: string;
  values: unknown[];
}

/** A name may lack `public.`. It is found as it is spelt, and failing that as SQL would fold it. */
export const named = (names: string[]): Choice => ({
  text: `
    with relations as materialized (
      select c.oid, unnest(array[nspname || '.' || relname, format('%I.%I', nspname, relname)]) as full_name
      from pg_class c join pg_namespace n on n.oid = relnamespace where relkind in ('r', 'p', 'v', 'm', 'f')
    ), spellings as materialized (
      select nth - 1 as place, spelt.* from unnest($1::text[]) with ordinality given (name, nth), lateral (
        values (name, false), ('public.' || name, false), (lower(name), true), ('public.' || lower(name), true)
      ) spelt (full_name, folded)
    )
    select distinct on (place) place, oid from spellings join relations using (full_name) order by place, folded`,
  values: [names],
});

export const withOids = (oids: number[]): Choice => ({
  text: 'select nth - 1 as place, oid from unnest($1::oid[]) with ordinality given (oid, nth)',
  values: [oids],
});

/** Every table that is not Postgres's, Supabase's, an extension's, a migration tool's or ours. */
export const APP_TABLES: Choice = {
  text: `
    select row_number() over (order by nspname, relname) - 1 as place, c.oid
    from pg_class c join pg_namespace n on n.oid = relnamespace
    where relkind in ('r', 'p') and not relispartition and has_schema_privilege(n.oid, 'usage')
      and nspname !~ '^(pg_|_|eco_|supabase_)|^(information_schema|auth|storage|realtime|vault|extensions)$'
      and relname !~ '^(eco_|_)'
      and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')`,
  values: [],
};

// Each type that the chosen relations use, followed through domains and one array to the type of its values.
const TYPES = `
  with recursive way (declared, id, base, modifier, is_array, required, defaulted, depth) as (
    select distinct atttypid, atttypid, atttypid, -1, false, false, false, 0
    from pg_attribute where attrelid = any (array(select oid from chosen)) and attnum > 0
    union all
    select declared, case typtype when 'd' then typbasetype else typelem end,
      case when typtype = 'd' and not is_array then typbasetype else base end,
      greatest(modifier, typtypmod), is_array or typtype <> 'd',
      required or typnotnull and not is_array, defaulted or typdefault is not null and not is_array, depth + 1
    from way join pg_type on oid = id where typtype = 'd' or typcategory = 'A' and not is_array
  )
  select distinct on (declared) way.*, typname, typtype = 'e' and id <> declared as hides_enum,
    (select array_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = id) as labels
  from way join pg_type on oid = id order by declared, depth desc`;

const COLUMNS = `
  select attname as name, quote_ident(attname) as sql, description as comment,
    format_type(atttypid, atttypmod) as "declaredType", format_type(base, -1) as "baseType",
    typname as "valueTypeName", labels,
    case when typname in ('varchar', 'bpchar') and greatest(atttypmod, modifier) > 4
      then greatest(atttypmod, modifier) - 4 end as length,
    is_array as "isArray", hides_enum as "hidesEnum", not (attnotnull or required) as nullable,
    atthasdef or attidentity <> '' or defaulted as "hasDefault",
    attidentity <> '' as "isIdentity", attgenerated <> '' or attidentity = 'a' as "isGenerated"
  from pg_attribute join types on declared = atttypid
  left join pg_description on (objoid, classoid, objsubid) = (attrelid, 'pg_class'::regclass, attnum)
  where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum`;

const namesOfColumns = (numbers: string) => `array(
  select attname from unnest(${numbers}) with ordinality listed (number, nth)
  join pg_attribute on attrelid = c.oid and attnum = number order by nth
)`;

const UNIQUE_KEYS = `
  select to_json(${namesOfColumns('(indkey::int2[])[:indnkeyatts - 1]')}) from pg_index
  where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null order by indexrelid`;

const FOREIGN_KEYS = `
  select json_build_object(
    'target', (select format('%s.%I', relnamespace::regnamespace, relname) from pg_class where oid = confrelid),
    'targetHasRowSecurity', (select relrowsecurity from pg_class where oid = confrelid),
    'pairs', array(
      select json_build_object('from', own.attname, 'to', json_build_object('name', other.attname, 'sql', quote_ident(other.attname)))
      from unnest(conkey, confkey) with ordinality pair (own_number, other_number, nth)
      join pg_attribute own on own.attrelid = conrelid and own.attnum = own_number
      join pg_attribute other on other.attrelid = confrelid and other.attnum = other_number order by nth
    )
  ) from pg_constraint k where conrelid = c.oid and contype = 'f'
    -- Not the copies that Postgres makes of a foreign key for each partition of its target.
    and not exists (select from pg_constraint whole where whole.oid = k.conparentid and whole.conrelid = k.conrelid)
  order by k.oid`;

// Requests wait for this, so nothing in it may take a lock on the app's tables, as pg_get_expr does.
const FIELDS = `
  'oid', c.oid::bigint, 'schema', nspname, 'name', relname,
  'sql', format('%I.%I', nspname, relname), 'schemaSql', quote_ident(nspname),
  'kind', case relkind when 'v' then 'view' when 'm' then 'materialized view' when 'f' then 'foreign table' else 'table' end,
  'comment', obj_description(c.oid, 'pg_class'),
  'columns', array(select row_to_json(found.*) from (${COLUMNS}) found),
  'primaryKey', ${namesOfColumns(`(select conkey from pg_constraint where conrelid = c.oid and contype = 'p')`)},
  'uniqueKeys', array(${UNIQUE_KEYS}),
  'foreignKeys', array(${FOREIGN_KEYS}),
  'fillsNewRows', exists (select from pg_trigger where tgrelid = c.oid and tgtype & 7 = 7 and tgenabled <> 'D')`;

interface StoredColumn extends Omit<Column, 'type' | 'field'> {
  /** As pg_type has it. */
  valueTypeName: string;
  labels: string[] | null;
  length: number | null;
}

const withValueType = ({ valueTypeName, labels, length, ...column }: StoredColumn): Column => ({
  ...column,
  field: column.name,
  type: valueType(valueTypeName, labels, length),
});

/**
 * The chosen relations, each in its place. A place where there is none is empty. `moreFields` are further arguments of
 * json_build_object, which find the relation's row of pg_class in `c`.
 */
export async function readRelations<Found extends Relation = Relation>(
  query: Query,
  choice: Choice,
  moreFields: string[] = [],
): Promise<(Found | undefined)[]> {
  const text = `
    with chosen as materialized (${choice.text}), types as materialized (${TYPES})
    select place::integer, json_build_object(${[FIELDS, ...moreFields].join(', ')}) as found
    from chosen join pg_class c using (oid) join pg_namespace n on n.oid = relnamespace`;
  const rows = (await query(text, choice.values)) as { place: number; found: { columns: StoredColumn[] } }[];
  const relations: (Found | undefined)[] = [];
  for (const { place, found } of rows)
    relations[place] = { ...found, columns: found.columns.map(withValueType) } as Found;
  return relations;
}
