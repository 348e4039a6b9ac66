import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withClient } from '../lib/platform/db/client';

/** Linux counts a process's time in hundredths of a second. */
const TICK_MS = 10;
/** Longer than background work takes to get round to a row. */
const CATCH_UP_MS = 14_000;

/** A process's parent, and the ticks of CPU that it and its ended children have had. */
function statOf(pid: number | string) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ').map(Number);
    return { parent: fields[1], ticks: fields.slice(11, 15).reduce((sum, ticks) => sum + ticks) };
  } catch {
    return { parent: undefined, ticks: 0 };
  }
}

const READING = `select pg_backend_pid() as pid, (pg_current_wal_lsn() - '0/0')::float8 as wal,
  pg_snapshot_xmax(pg_current_snapshot())::text::float8 as commits,
  (select sum(pg_total_relation_size(relid)) from pg_partition_tree('eco_request_logs'))::float8 as log,
  (select coalesce(sum(count), 0) from eco_api_key_totals)::float8 as admitted`;

/** What a whole Postgres on this machine has done so far: its every process, vacuum and checkpoints included. */
function read(databaseUrl: string) {
  return withClient(databaseUrl, async (client) => {
    const { rows } =
      await client.query<Record<'pid' | 'wal' | 'commits' | 'log' | 'admitted', number>>(READING);
    const { pid, ...totals } = rows[0]!;
    const postmaster = statOf(pid).parent!;
    const children = readdirSync('/proc')
      .map(statOf)
      .filter(({ parent }) => parent === postmaster);
    const ticks = [statOf(postmaster), ...children].reduce((sum, each) => sum + each.ticks, 0);
    return { ...totals, cpuMs: ticks * TICK_MS };
  });
}

/** Starts to measure. The function that it returns waits for background work, and gives the cost of each admitted request. */
export async function meterPostgres(databaseUrl: string) {
  const before = await read(databaseUrl);
  return async () => {
    await sleep(CATCH_UP_MS);
    const after = await read(databaseUrl);
    const each = (what: keyof typeof after) =>
      (after[what] - before[what]) / (after.admitted - before.admitted);
    return { cpuMs: each('cpuMs'), walBytes: each('wal'), logBytes: each('log'), commits: each('commits') };
  };
}
