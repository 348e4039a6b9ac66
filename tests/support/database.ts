import { withClient } from '../../lib/platform/db/client';
import { shared } from './shared';
import { withSpareClient } from './spare-connections';

async function rowsOf(connect, url: string, text: string, values: unknown[]) {
  const result = await connect(url, (client) => client.query(text, values));
  return [result].flat().at(-1).rows;
}

/** Runs one query as `postgres`, and returns the rows. Any database but the shared one gets a new connection. */
export const sql = (text: string, values: unknown[] = [], databaseUrl?: string) =>
  rowsOf(databaseUrl ? withClient : withSpareClient, databaseUrl ?? shared.env.DATABASE_URL, text, values);

/** What Supabase gives the API roles on new objects in `public`: older projects all, newer ones nothing. */
export const DEFAULT_GRANTS = {
  'grant-all': ['tables', 'sequences', 'functions']
    .map(
      (kind) =>
        `alter default privileges in schema public grant all on ${kind} to anon, authenticated, service_role;`,
    )
    .join('\n'),
  'grant-nothing': 'alter default privileges revoke execute on functions from public',
};

export const GRANT_REGIMES = ['grant-all', 'grant-nothing'] as const;

/** A fresh database with Supabase Lite in front and no app. It is migrated unless `migrate` is false. */
export async function startDatabase(
  regime: (typeof GRANT_REGIMES)[number] = 'grant-nothing',
  { migrate = true } = {},
) {
  const { startCopyOf } = await import('./templates');
  const { settings: env, superuserUrl, stop } = await startCopyOf(migrate ? regime : 'empty');
  try {
    if (!migrate) await sql(DEFAULT_GRANTS[regime], [], env.DATABASE_URL);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    env,
    superuserUrl,
    stop,
    sql: (text, values = []) => rowsOf(withSpareClient, env.DATABASE_URL, text, values),
  };
}
