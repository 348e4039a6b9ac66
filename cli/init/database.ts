import { APP_TABLES } from '../../lib/api/tables/catalogue';
import { type InspectedRelation, inspectRelations } from '../../lib/api/tables/inspect';
import { rowsOn, withClient } from '../../lib/platform/db/client';
import { type AppFunction, AppSchema } from './schema/app-schema';

export interface Database {
  schema: AppSchema;
  migrated: boolean;
  hasKeys: boolean;
}

const APP_FUNCTIONS = `
  select nspname as schema, proname as name, coalesce(nullif(prosrc, ''), pg_get_function_sqlbody(p.oid), '') as source,
    proargtypes::text = 'jsonb'::regtype::oid::text and prorettype = 'jsonb'::regtype as "fitsHook"
  from pg_proc p join pg_namespace n on n.oid = pronamespace
  where nspname !~ '^(pg_|eco_)|^information_schema$'
    and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e')
  order by 1, 2`;

/** The app's tables and functions, and whether ours are there and hold keys. It only reads. */
export const readDatabase = (url: string): Promise<Database> =>
  withClient(url, async (client) => {
    await client.query(`begin read only; set local search_path = ''`);
    const tables = (await inspectRelations(rowsOn(client), APP_TABLES)) as InspectedRelation[];
    const schema = new AppSchema(tables, (await client.query<AppFunction>(APP_FUNCTIONS)).rows);
    const any = async (query: string) => Boolean((await client.query(query)).rowCount);
    const migrated = await any(`select where to_regclass('public.eco_api_keys') is not null`);
    return { schema, migrated, hasKeys: migrated && (await any('select from public.eco_api_keys limit 1')) };
  });
