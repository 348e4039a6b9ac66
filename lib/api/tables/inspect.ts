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
  /** Whether the app's grants and policies let a signed-in user read it, and set it. */
  usersRead: boolean;
  usersWrite: boolean;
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
  usersPrivileges: string[];
  /** The policies that let in whoever is `authenticated`. */
  openPolicies: string[];
  /** The app's restrictive policies, triggers and defaults that run as a key, and may count on a signed-in user. */
  hazards: string[];
  /** Whether one of its policies for every role reads the table itself, perhaps by way of another's. */
  readsItself: boolean;
  columnDetails: ColumnDetails[];
  /** Null for anything but a plain view. */
  view: ViewDetails | null;
}

/** Null in a Postgres that is not Supabase's, until it is migrated. */
const USERS = `to_regrole('authenticated')::oid`;
const APPLIES_TO_USERS = `polpermissive and polroles && array[0, ${USERS}]::oid[]`;

const USERS_PRIVILEGES = `array(
  select privilege from unnest('{select,insert,update,delete}'::text[]) privilege
  where case privilege when 'delete' then has_table_privilege(${USERS}, c.oid, privilege)
    else has_any_column_privilege(${USERS}, c.oid, privilege) end
)`;

const OPEN_POLICIES = `array(
  select quote_ident(polname) from pg_policy where polrelid = c.oid and ${APPLIES_TO_USERS}
    and pg_get_expr(coalesce(polqual, polwithcheck), polrelid) ~ '^true$|''authenticated'''
)`;

const HAZARDS = `array(
  select format('The restrictive policy %I', polname) from pg_policy
  where polrelid = c.oid and not polpermissive and 0 = any (polroles)
  union all
  select format('The trigger %I', tgname) from pg_trigger where tgrelid = c.oid and not tgisinternal and tgenabled <> 'D'
  union all
  select format('The default of %I', attname) from pg_attrdef join pg_attribute on attrelid = adrelid and attnum = adnum
  where adrelid = c.oid and pg_get_expr(adbin, adrelid) ~ '\\mauth\\.'
)`;

const READS_ITSELF = `c.oid in (
  with recursive reads (reader, read) as (
    select polrelid, found[1]::oid
    from pg_policy, regexp_matches(concat(polqual, polwithcheck), ':relid (\\d+)', 'g') found where 0 = any (polroles)
  ), reached (id) as (
    select read from reads where reader = c.oid union select read from reads join reached on reader = id
  ) select id from reached
)`;

/** `commands` are letters of pg_policy.polcmd. */
const usersMay = (privileges: string, commands: string) => `
  coalesce(has_column_privilege(${USERS}, c.oid, attnum, '${privileges}'), false) and (
    not relrowsecurity
    or exists (select from pg_policy where polrelid = c.oid and ${APPLIES_TO_USERS} and polcmd in (${commands}))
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
    'usersRead', ${usersMay('select', "'*', 'r'")},
    'usersWrite', ${usersMay('insert, update', "'*', 'a', 'w'")}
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
  `'openPolicies', ${OPEN_POLICIES}`,
  `'hazards', ${HAZARDS}`,
  `'readsItself', ${READS_ITSELF}`,
  `'columnDetails', ${COLUMN_DETAILS}`,
  `'view', ${VIEW}`,
];

/** The search path must be empty, so that every name outside pg_catalog is printed with its schema. */
export const inspectRelations = (query: Query, choice: Choice) =>
  readRelations<InspectedRelation>(query, choice, DETAILS);

export const detailsOf = ({ columnDetails }: InspectedRelation, { name }: { name: string }) =>
  columnDetails.find((details) => details.name === name) as ColumnDetails;
