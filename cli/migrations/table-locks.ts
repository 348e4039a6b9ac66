import type pg from 'pg';
import { sqlState } from '../../lib/platform/db/failures';

// Instances go on serving during a migration. Their statements lock tables in other orders than a migration does, and
// queue behind any lock that it waits for. So the migration is the one that gives way.

/** Under Postgres's deadlock_timeout of 1 s, after which it would cancel a request. */
const BRIEF_WAIT_MS = 400;
/** Autovacuum yields only to a wait of over 1 s. Verification gives up at 2 s. */
const LONG_WAIT_MS = 1400;

/** Makes the transaction fail rather than wait long for a lock. */
export const waitOnlyBriefly = (client: pg.Client) =>
  client.query(`set local lock_timeout = ${BRIEF_WAIT_MS}`);

export const lostToTraffic = (error: unknown) => ['55P03', '40P01'].includes(sqlState(error) ?? '');

const OUR_TABLES = `array(
  select c.oid from pg_class c join pg_namespace n on n.oid = relnamespace
  where relkind in ('r', 'p', 'v') and not relispartition and pg_has_role(relowner, 'usage')
    and (nspname = 'eco_private' or nspname = 'public' and starts_with(relname, 'eco_'))
  order by relkind <> 'v', c.oid
)`;

/**
 * Locks an SQL array of tables for the transaction. A try that cannot get one lets the others go, and the next starts with
 * that one, so the order becomes that of the traffic. A view is locked by an alteration that changes nothing, since LOCK
 * would take all that it reads too, Supabase's users included.
 */
const lockAll = (client: pg.Client, tables: string, tries = 30) =>
  client.query(`
    do $$
    declare
      usual_wait text := current_setting('lock_timeout');
      wanted regclass;
      tables regclass[] := ${tables};
    begin
      for try in 1 .. ${tries} loop
        begin
          perform set_config('lock_timeout', (case when try % 10 = 0 then ${LONG_WAIT_MS} else ${BRIEF_WAIT_MS} end)::text, true);
          foreach wanted in array tables loop
            execute coalesce(
              (select format('alter view %s owner to %s', wanted, relowner::regrole) from pg_class where oid = wanted and relkind = 'v'),
              format('lock table %s', wanted)
            );
          end loop;
          perform set_config('lock_timeout', usual_wait, true);
          return;
        exception when lock_not_available or deadlock_detected then
          tables := wanted || array_remove(tables, wanted);
          perform pg_sleep(0.25);
        end;
      end loop;
      raise 'a long transaction, such as a backup, is using %. Try again when it has ended', wanted;
    end $$`);

export const lockOurTables = (client: pg.Client, tries?: number) => lockAll(client, OUR_TABLES, tries);

export const lockTables = (client: pg.Client, oids: number[]) => lockAll(client, `'{${oids.join()}}'`);
