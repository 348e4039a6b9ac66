import { sql } from 'kysely';
import { privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';

const DAYS_AHEAD = 7;
const BATCH = 10_000;

export async function addLogPartitions(instance: Instance): Promise<void> {
  for (let ahead = 0; ahead <= DAYS_AHEAD; ahead++) {
    const day = sql`(now() at time zone 'UTC')::date + ${ahead}::int`;
    await sql`select eco_private.add_log_partition(${day})`.execute(privilegedDb(instance));
  }
}

/** Removes log rows and webhook deliveries past retention, and the bookkeeping that is no longer of use. */
export async function dropOldLogs(instance: Instance): Promise<void> {
  // Rows that have yet to be summed stay, however old.
  const cutoff = sql`least(
    now() - make_interval(days => ${instance.config.LOG_RETENTION_DAYS}), (select summed_until from eco_private.usage_progress)
  )`;
  const stale = {
    'eco_private.request_logs_default': sql`created_at < ${cutoff}`,
    'eco_private.refusal_counts': sql`minute < ${cutoff}`,
    'eco_private.traffic': sql`hour < ${cutoff}`,
    'public.eco_failure_sources': sql`hour < ${cutoff}`,
    'public.eco_webhook_deliveries': sql`created_at < ${cutoff} and (status <> 'pending' or created_at < now() - interval '30 days')`,
    // A log row may outlive the cutoff by a day.
    'public.eco_request_spend': sql`created_at < ${cutoff} - interval '1 day'`,
    'eco_private.announced_limits': sql`per <> 'lifetime' and period_start < now() - interval '3 months'`,
    'eco_private.idempotent_answers': sql`created_at < now() - interval '25 hours'`,
    'eco_private.log_writers': sql`seen_at < now() - case when counts is null then interval '30 days' else interval '1 day' end`,
    'eco_private.rate_windows': sql`coalesce(stamps[cardinality(stamps)], 0) < (extract(epoch from now()) - 86400) * 1000`,
  };
  for (const [name, isStale] of Object.entries(stale)) {
    const table = sql.table(name);
    for (let deleted = BATCH; deleted === BATCH;) {
      const { numAffectedRows } = await sql`delete from ${table} where ctid = any (array(
        select ctid from ${table} where ${isStale} limit ${BATCH} for update skip locked
      ))`.execute(privilegedDb(instance));
      deleted = Number(numAffectedRows);
    }
  }
  await sql`select eco_private.drop_log_partitions(${cutoff})`.execute(privilegedDb(instance));
}
