import { sql } from 'kysely';
import { privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';

/** Work whose process has died is taken up again after this long. */
const LEASE = sql`interval '15 minutes'`;
const HOUR = sql`interval '1 hour'`;
const NOW = sql`eco_private.clock()`;

/** Says whether the work is due, and if so keeps other instances from starting it. */
async function claim(instance: Instance, name: string): Promise<boolean> {
  // A time that is hours ahead was written before the clock was set back.
  const { rows } = await sql`
    insert into eco_private.hourly_work as w (name, due_at) values (${name}, ${NOW} + ${LEASE})
    on conflict (name) do update set due_at = excluded.due_at
    where w.due_at <= ${NOW} or w.due_at > ${NOW} + 2 * ${HOUR}
    returning name`.execute(privilegedDb(instance));
  return rows.length > 0;
}

/** Does the work whether or not it is due, and keeps its result for the next hour. */
export async function doNow<Result>(instance: Instance, name: string, work: () => Promise<Result>) {
  const result = await work();
  await sql`
    insert into eco_private.hourly_work (name, due_at, result)
    values (${name}, ${NOW} + ${HOUR}, ${JSON.stringify(result) ?? null})
    on conflict (name) do update set due_at = excluded.due_at, result = excluded.result
  `.execute(privilegedDb(instance));
  return result;
}

/** Does the work, unless some instance is doing it or has done it in the last hour. Work that fails stays due. */
export async function doHourly(instance: Instance, name: string, work: () => Promise<unknown>) {
  if (!(await claim(instance, name))) return;
  try {
    await doNow(instance, name, work);
  } catch (error) {
    const release = sql`update eco_private.hourly_work set due_at = ${NOW} where name = ${name}`;
    // If this fails too, the lease ends by itself.
    await release.execute(privilegedDb(instance)).catch(() => undefined);
    throw error;
  }
}

/** What the work last came to, if it has ever been finished. */
export async function lastResult<Result>(instance: Instance, name: string): Promise<Result | undefined> {
  const { rows } = await sql<{ result: Result | null }>`
    select result from eco_private.hourly_work where name = ${name}`.execute(privilegedDb(instance));
  return rows[0]?.result ?? undefined;
}
