import { startPgBouncer } from '../../scripts/pgbouncer';
import { WIPE_SESSION } from './spare-connections';

/** A PgBouncer that wipes the session after every transaction, so that anything which relies on one fails at once. */
export const startPooler = (databaseUrl: string, extra: string[] = []) =>
  startPgBouncer(databaseUrl, [
    'server_reset_query_always = 1',
    `server_reset_query = ${WIPE_SESSION}`,
    ...extra,
  ]);
