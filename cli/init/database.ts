import { APP_TABLES } from '../../lib/api/tables/catalogue';
import { type InspectedRelation, inspectRelations } from '../../lib/api/tables/inspect';
import { rowsOn, withClient } from '../../lib/platform/db/client';

export interface Database {
  /** The app's own. */
  tables: InspectedRelation[];
  migrated: boolean;
  hasKeys: boolean;
}

/** The app's tables, and whether ours are there and hold keys. It only reads. */
export const readDatabase = (url: string): Promise<Database> =>
  withClient(url, async (client) => {
    await client.query(`begin read only; set local search_path = ''`);
    const tables = (await inspectRelations(rowsOn(client), APP_TABLES)) as InspectedRelation[];
    const any = async (query: string) => Boolean((await client.query(query)).rowCount);
    const migrated = await any(`select where to_regclass('public.eco_api_keys') is not null`);
    return { tables, migrated, hasKeys: migrated && (await any('select from public.eco_api_keys limit 1')) };
  });
