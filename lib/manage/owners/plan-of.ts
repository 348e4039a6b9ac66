import { sql } from 'kysely';
import type { Limit } from '../../platform/base/limits';
import { type Db, lockName } from '../../platform/db/database';
import { withOverrides } from '../../verdict/limits/terms';

/** The name of the plan that binds `eco_identities as o`, as eco_private.key_facts also has it. */
export const planName = sql<string | null>`coalesce(
  o.plan, case when o.type <> 'system' then (select name from public.eco_plans where is_default) end
)`;

/** Keeps a plan from being removed while it is being assigned, and two from becoming the default at once. */
export const lockPlans = (db: Db, purpose: 'to assign' | 'to change') =>
  lockName(db, 'plans', { shared: purpose === 'to assign' });

/** What an owner's plan and its own limits allow. */
export interface Allowance {
  plan: string | null;
  limits: Limit[];
  budgets: Limit[];
  scopes: string[] | null;
  maxKeys: number | null;
}

export async function allowanceOf(db: Db, ownerId: string): Promise<Allowance> {
  const { own, limits, ...plan } = await db
    .selectFrom('eco_identities as o')
    .leftJoin('eco_plans as p', (join) => join.on('p.name', '=', planName))
    .select(['p.name as plan', 'p.scopes', 'p.max_keys as maxKeys'])
    .select([sql<Limit[]>`o.limits`.as('own'), sql<Limit[] | null>`p.limits`.as('limits')])
    .select(sql<Limit[]>`o.budgets`.as('budgets'))
    .where('o.eco_id', '=', ownerId)
    .executeTakeFirstOrThrow();
  return { ...plan, limits: withOverrides(limits ?? [], own) };
}
