import { z } from 'zod';
import { conflict, NexusError } from '../../platform/base/errors';
import { UUID_PATTERN } from '../../platform/base/ids';
import type { Spend } from '../../platform/base/limits';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { encodePeriods } from './batch';
import { spendField } from './fields';
import { periodDemands, type Terms } from './terms';

export const settleRequest = z.object({
  request_id: z.string().toLowerCase().regex(UUID_PATTERN, "must be a request's id"),
  spend: spendField,
});

export const settlementObject = z.object({
  request_id: z.string(),
  settled: z.boolean().describe('False if it had been settled before, and nothing changed'),
  spend: z.record(z.string(), z.int()).describe('What the request is charged'),
});

/** What `settle` gives. `settled` is false if the request had been settled before, and nothing changed. */
export type Settlement = z.infer<typeof settlementObject>;

const SETTLE =
  'select * from eco_private.settle($1, $2, json_populate_record(null::eco_private.period_demands, $3))';

const nothingToSettle = () =>
  new NexusError(
    404,
    'NOT_FOUND',
    'No request with this id was admitted with a spend, so there is nothing to settle',
  );

async function termsOf(instance: Instance, requestId: string): Promise<Terms> {
  const text = 'select terms from public.eco_request_spend where id = $1';
  const [found] = await quickQuery<{ terms: Terms }>(instance, text, [requestId]);
  if (!found) throw nothingToSettle();
  return found.terms;
}

/** Replaces what a request was charged on admission with the true amounts, once. Meters that are left out stand. */
export async function settleSpend(
  instance: Instance,
  { request_id, spend }: z.output<typeof settleRequest>,
  knownTerms?: Terms,
): Promise<Settlement> {
  const terms = knownTerms ?? (await termsOf(instance, request_id));
  // The function takes them in the order of their names.
  const demands = periodDemands(terms, spend, true).sort((a, b) => (a.name < b.name ? -1 : 1));
  const values = [
    request_id,
    JSON.stringify(spend),
    JSON.stringify(encodePeriods([demands]) ?? { names: [] }),
  ];
  const [{ outcome, final }] = (await quickQuery(instance, SETTLE, values)) as [
    { outcome: string; final: Spend },
  ];
  if (outcome === 'unknown') throw nothingToSettle();
  if (outcome === 'late')
    throw conflict('WRONG_STATE', 'A request can be settled for 24 hours, and this one is older');
  return { request_id, settled: outcome === 'settled', spend: final };
}
