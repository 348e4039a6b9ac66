import { type Choice, type Query, readRelations } from './catalogue';
import type { Relation } from './relation';

// What `init`, `push` and `policy` know of a relation beyond its shape. Requests need none of it, and could not wait
// for it: Postgres prints a policy or a default only once it has a lock on the table.

export interface ColumnDetails {
  name: string;
  /** Its default, as SQL. */
  default: string | null;
  /** The sequences that its default draws on. */
  sequences: string[];
  startsAnIndex: boolean;
  /** Its collation takes some different texts for equal. */
  comparesLoosely: boolean;
  /** What `authenticated` has been granted on it. */
  usersPrivileges: SqlCommand[];
  /** The check constraints that name it, as SQL. */
  checks: string[];
}

export type SqlCommand = 'select' | 'insert' | 'update' | 'delete';

export interface Policy {
  /** Quoted for SQL, as a trigger's is. */
  name: string;
  command: SqlCommand | 'all';
  permissive: boolean;
  forEveryRole: boolean;
  forUsers: boolean;
  using: string | null;
  check: string | null;
}

export interface Trigger {
  name: string;
  commands: SqlCommand[];
  /** It runs before the write, for each row, and so can change the row. */
  seesNewRow: boolean;
  isDefiner: boolean;
  /** Its function's body. */
  source: string;
  /** The other tables that its body names, and on which the role of keys has no privilege. */
  closedTables: string[];
}

export interface ViewDetails {
  /** It reads with its caller's rights. */
  isInvoker: boolean;
  usesWholeRows: boolean;
  /** The `security definer` functions that it calls. */
  definers: string[];
  reads: { oid: number; columns: string[] }[];
}

export interface InspectedRelation extends Relation {
  hasRowSecurity: boolean;
  /** What `authenticated` has been granted on it, or on any of its columns. */
  usersPrivileges: SqlCommand[];
  usersUseSchema: boolean;
  policies: Policy[];
  /** Those that are enabled. */
  triggers: Trigger[];
  /** Whether one of its policies for every role reads the table itself, perhaps by way of another's. */
  readsItself: boolean;
  columnDetails: ColumnDetails[];
  /** Null for anything but a plain view. */
  view: ViewDetails | null;
}

/** Null in a Postgres that is not Supabase's, until it is migrated. */
const USERS = `to_regrole('authenticated')::oid`;

const USERS_PRIVILEGES = `array(
  select privilege from unnest('{select,insert,update,delete}'::text[]) privilege
  where case privilege when 'delete' then has_table_privilege(${USERS}, c.oid, privilege)
    else has_any_column_privilege(${USERS}, c.oid, privilege) end
)`;

const POLICIES = `array(
  select json_build_object(
    'name', quote_ident(polname), 'permissive', polpermissive,
    'command', case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
    'forEveryRole', 0 = any (polroles), 'forUsers', polroles && array[0, ${USERS}]::oid[],
    'using', pg_get_expr(polqual, polrelid), 'check', pg_get_expr(polwithcheck, polrelid)
  ) from pg_policy where polrelid = c.oid order by polname
)`;

const TRIGGERS = `array(
  select json_build_object(
    'name', quote_ident(tgname), 'seesNewRow', tgtype & 3 = 3, 'isDefiner', prosecdef, 'source', prosrc,
    'commands', array(
      select command from (values ('insert', 4), ('delete', 8), ('update', 16)) bits (command, bit) where tgtype & bit <> 0
    ),
    'closedTables', array(
      select distinct used.oid::regclass::text
      from regexp_matches(prosrc, '\\m(?:from|join|into|update)\\s+(?:"?\\w+"?\\.)?"?(\\w+)', 'gi') found
      join pg_class used on used.relname = found[1] and used.relkind in ('r', 'p', 'v') and used.oid <> c.oid
      where not coalesce(has_any_column_privilege(to_regrole('eco_key_holder')::oid, used.oid, 'select, insert, update'), false)
    )
  ) from pg_trigger join pg_proc p on p.oid = tgfoid
  where tgrelid = c.oid and not tgisinternal and tgenabled <> 'D' order by tgname
)`;

const READS_ITSELF = `c.oid in (
  with recursive reads (reader, read) as (
    select polrelid, found[1]::oid
    from pg_policy, regexp_matches(concat(polqual, polwithcheck), ':relid (\\d+)', 'g') found where 0 = any (polroles)
  ), reached (id) as (
    select read from reads where reader = c.oid union select read from reads join reached on reader = id
  ) select id from reached
)`;

const COLUMN_DETAILS = `array(
  select json_build_object(
    'name', attname,
    'default', pg_get_expr(adbin, adrelid),
    'sequences', array(
      select s.oid::regclass::text from pg_depend join pg_class s on s.oid = refobjid and s.relkind = 'S'
      where classid = 'pg_attrdef'::regclass and objid = d.oid and refclassid = 'pg_class'::regclass
    ),
    'startsAnIndex', exists (select from pg_index where indrelid = attrelid and indkey[0] = attnum and indpred is null),
    'comparesLoosely', exists (select from pg_collation where oid = attcollation and not collisdeterministic),
    'usersPrivileges', array(
      select privilege from unnest('{select,insert,update}'::text[]) privilege
      where has_column_privilege(${USERS}, c.oid, attnum, privilege)
    ),
    'checks', array(
      select pg_get_constraintdef(oid) from pg_constraint
      where contype = 'c' and (conrelid = attrelid and attnum = any (conkey) or contypid = atttypid) order by oid
    )
  ) from pg_attribute left join pg_attrdef d on adrelid = attrelid and adnum = attnum
  where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
)`;

const VIEW = `case relkind when 'v' then (
  with needs as (
    select refclassid, refobjid, refobjsubid from pg_rewrite r
    join pg_depend on classid = 'pg_rewrite'::regclass and objid = r.oid where ev_class = c.oid and rulename = '_RETURN'
  )
  select json_build_object(
    'isInvoker', exists (
      select from pg_options_to_table(c.reloptions) where option_name = 'security_invoker' and option_value ~* '^(t|y|on|1)'
    ),
    -- pg_depend omits whole rows and system columns. In the stored query, they are the columns up to 7.
    'usesWholeRows', exists (select from pg_rewrite where ev_class = c.oid and ev_action::text ~ ':selectedCols \\(b [1-7]\\M'),
    'definers', array(
      select p.oid::regprocedure::text from needs join pg_proc p on refclassid = 'pg_proc'::regclass and p.oid = refobjid
      where prosecdef
    ),
    'reads', array(
      select json_build_object('oid', used.oid::bigint, 'columns', array_remove(array_agg(attname), null))
      from needs join pg_class used on refclassid = 'pg_class'::regclass and used.oid = refobjid
      left join pg_attribute on attrelid = used.oid and attnum = refobjsubid
      where used.oid <> c.oid and used.relkind in ('r', 'p', 'v', 'm', 'f') group by used.oid order by used.oid::regclass::text
    )
  )
) end`;

const DETAILS = [
  `'hasRowSecurity', relrowsecurity`,
  `'usersPrivileges', ${USERS_PRIVILEGES}`,
  `'usersUseSchema', coalesce(has_schema_privilege(${USERS}, n.oid, 'usage'), false)`,
  `'policies', ${POLICIES}`,
  `'triggers', ${TRIGGERS}`,
  `'readsItself', ${READS_ITSELF}`,
  `'columnDetails', ${COLUMN_DETAILS}`,
  `'view', ${VIEW}`,
];

/** The search path must be empty, so that every name outside pg_catalog is printed with its schema. */
export const inspectRelations = (query: Query, choice: Choice) =>
  readRelations<InspectedRelation>(query, choice, DETAILS);

export const detailsOf = ({ columnDetails }: InspectedRelation, { name }: { name: string }) =>
  columnDetails.find((details) => details.name === name) as ColumnDetails;
