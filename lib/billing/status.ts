import { sql } from 'kysely';
import { actAs, operator } from '../manage/actors/actor';
import { privilegedDb } from '../platform/db/database';
import type { Instance } from '../platform/instance/instance';

/** `owner` is an owner's id. */
export interface BillingProblem {
  owner: string | null;
  customer: string | null;
  reason: string;
}

/** Usage that Stripe does not have yet, and why. */
export interface UnsentUsage extends BillingProblem {
  meter: string;
  /** When its month started. */
  month: string;
  amount: number;
}

/** What `billing.status()` gives. */
export interface BillingStatus {
  /** Usage of the last 90 days that Stripe is not known to have. */
  unsent: UnsentUsage[];
  /** Usage that Stripe has refused, or would drop. */
  refused: UnsentUsage[];
  /** What a person has to see to, as `doctor` and the admin's pages show it. */
  problems: BillingProblem[];
}

export const listProblems = (instance: Instance) =>
  actAs(operator(instance, 'stripe'), async (db) => {
    const { rows } = await sql<BillingProblem>`
      select owner_id as owner, customer_id as customer, problem as reason
      from eco_private.billing_problems(null) order by 1, 3`.execute(db);
    return rows;
  });

export async function readStatus(instance: Instance): Promise<BillingStatus> {
  const { rows } = await sql<Omit<UnsentUsage, 'month'> & { month: Date; refused: boolean }>`
    select owner_id as owner, customer_id as customer, meter, (eco_private.month_of(owner_id, at)).starts as month,
      to_json(amount) as amount, coalesce(error, 'Stripe has yet to confirm it') as reason, refused
    from eco_private.usage_reports where at > eco_private.clock() - interval '90 days'
    union all
    select o.owner_id, c.id, meter, starts, to_json(amount), case
      when waiting then 'An earlier report of this month is still open'
      when ends < eco_private.clock() - interval '34 days' then 'It is too old for Stripe to take'
      else 'It goes with the next run' end, false
    from public.eco_billed_owners o join public.eco_billing_customers c on c.id = o.customer_id,
      eco_private.unreported_usage(o, eco_private.clock() - interval '90 days')
    where starts <= coalesce(c.deleted_at, 'infinity')
    order by owner, month, meter`.execute(privilegedDb(instance));
  const status: BillingStatus = { unsent: [], refused: [], problems: await listProblems(instance) };
  for (const { refused, month, ...usage } of rows)
    status[refused ? 'refused' : 'unsent'].push({ ...usage, month: month.toISOString() });
  return status;
}
