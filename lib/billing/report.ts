import { sql } from 'kysely';
import { reasonOf } from '../platform/base/errors';
import { type Db, privilegedDb, valueOf } from '../platform/db/database';
import { metersForRun, objectionTo } from './meters';
import type { Billing } from './options';
import { deliver, type Outcome, type Report } from './send-report';

const OWNERS_AT_ONCE = 100;
const CALLS_AT_ONCE = 8;
/** After this many failures in a row Stripe is taken to be down, and the rest wait for the next run. */
const MAX_FAILURES = 24;

/** How many reports a run left in each way. A later run takes up all but the first. */
export interface ReportRun {
  sent: number;
  refused: number;
  failed: number;
}

/** The open reports of the next owners, new ones included, by owner. Undefined when all have had their turn. */
async function nextReports(db: Db, { meters }: Billing, started: string) {
  const events = JSON.stringify(Object.fromEntries(meters));
  const owners = await valueOf(
    db,
    sql<string[]>`array(select eco_private.write_reports(${events}, ${started}, ${OWNERS_AT_ONCE}))`,
  );
  if (owners.length === 0) return undefined;
  const { rows } = await sql<Report>`
    select r.*, date_part('epoch', eco_private.clock() - created_at) * 1000 as age_ms,
      (select deleted_at is not null from public.eco_billing_customers c where c.id = customer_id) as customer_deleted
    from eco_private.usage_reports r where owner_id = any (${owners}) order by at`.execute(db);
  return owners.map((owner) => rows.filter(({ owner_id }) => owner_id === owner));
}

async function store(db: Db, outcomes: (Outcome & { id: string })[]): Promise<void> {
  if (outcomes.length === 0) return;
  await sql`
    with outcomes as (
      select * from json_to_recordset(${JSON.stringify(outcomes)}) o (id uuid, kind text, held bigint, error text)
    ), locked as materialized (
      select o.* from outcomes o join eco_private.usage_reports r using (id) order by id for update of r
    ), noted as (
      update eco_private.usage_reports r set error = l.error, refused = kind = 'refused'
      from locked l where r.id = l.id and l.error is not null
    ), withdrawn as (
      delete from eco_private.usage_reports r using locked l where r.id = l.id and kind = 'withdrawn'
    )
    select eco_private.close_report(id, held) from locked where kind in ('sent', 'checked')`.execute(db);
}

/**
 * Sends at most one event for each owner, meter and month. Any number of runs may overlap, or die at any point.
 * With `recheck`, it asks Stripe again before it refuses a report for its meter, which may just have been made.
 */
export async function reportUsage(billing: Billing, { recheck = false } = {}): Promise<ReportRun> {
  const { instance, stripe } = billing;
  const run = { sent: 0, refused: 0, failed: 0 };
  if (billing.meters.size === 0) return run;
  const db = privilegedDb(instance);
  const meters = metersForRun(billing);
  let failures = 0;

  async function dealWith(report: Report): Promise<Outcome> {
    const renamed = report.event_name !== billing.meters.get(report.meter);
    let known = await meters.recent();
    // An instance with other options may be sending this report, so only Stripe's own word withdraws it.
    if ((renamed || recheck) && objectionTo(report.event_name, known)) known = await meters.fresh();
    if (renamed && objectionTo(report.event_name, known)) return { kind: 'withdrawn' };
    return deliver(stripe, report, known);
  }

  async function attempt(report: Report) {
    const outcome = await dealWith(report).catch((error: unknown): Outcome => ({
      kind: 'failed',
      error: reasonOf(error),
    }));
    const { kind } = outcome;
    failures = kind === 'failed' ? failures + 1 : 0;
    if (kind === 'sent' || kind === 'refused' || kind === 'failed') run[kind]++;
    return { ...outcome, id: report.id };
  }

  /** Gives each owner a turn. Says whether it withdrew a report. */
  async function makeRound(): Promise<boolean> {
    const started = await valueOf(db, sql<string>`to_json(clock_timestamp())`);
    let withdrew = false;
    for (let queue; failures < MAX_FAILURES && (queue = await nextReports(db, billing, started));) {
      const outcomes: (Outcome & { id: string })[] = [];
      // One owner's go in turn, since Stripe takes one call at a time for a customer's meter.
      const work = async (owners: Report[][]) => {
        for (let own; failures < MAX_FAILURES && (own = owners.shift());)
          for (const report of own) outcomes.push(await attempt(report));
      };
      await Promise.all(new Array<Report[][]>(CALLS_AT_ONCE).fill(queue).map(work));
      await store(db, outcomes);
      withdrew ||= outcomes.some(({ kind }) => kind === 'withdrawn');
    }
    return withdrew;
  }

  if (await makeRound()) {
    // The next round writes that usage down under its new name, and tries all that is open again.
    Object.assign(run, { refused: 0, failed: 0 });
    await makeRound();
  }
  if (run.refused + run.failed > 0)
    instance.log.warn(run, 'Stripe has not got all usage. See billing.status()');
  return run;
}
