import { FEW_KEYS } from '../keys';
import { load } from '../load';
import { type Contender, type Finding, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { databaseWithPlan } from './cases';

const CASES = { '100 owners': FEW_KEYS, 'one owner': 10 };

/** A guarded route for owners on a plan of three limits, beside the same for owners with none. */
export async function plans(servers: Servers): Promise<Finding[]> {
  const route = `${(await servers.instance(await databaseWithPlan(servers))).url}/api/secure/ping`;
  const contenders: Record<string, Contender> = {};
  for (const [whose, keys] of Object.entries(CASES)) {
    contenders[`No plan, ${whose}`] = load(route, { keys });
    contenders[`Three limits, ${whose}`] = load(route, { keys, firstKey: FEW_KEYS });
  }
  const ratio = await takeTurns(contenders, { warmUpSeconds: 6 });
  return Object.keys(CASES).map((whose) => ({
    measure: `Three limits ÷ no plan: ${whose}`,
    values: ratio(`Three limits, ${whose}`, `No plan, ${whose}`),
    atLeast: 0.85,
  }));
}
