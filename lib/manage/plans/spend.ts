import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { conflict, NexusError } from '../../platform/base/errors';
import type { Spend } from '../../platform/base/limits';
import { quickQuery } from '../../platform/db/pools';
import { assertMeters } from '../../verdict/guard/options';
import { lineOfText } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { type Counts, encodePeriods, encodeWindows } from '../../verdict/limits/batch';
import { standingsAfter } from '../../verdict/limits/charge';
import { spendField } from '../../verdict/limits/fields';
import {
  overLimit,
  slowestExceeded,
  type Standing,
  waitFor,
  windowStandings,
} from '../../verdict/limits/standing';
import { periodDemands, type Terms, windowDemands } from '../../verdict/limits/terms';
import { takeWindows } from '../../verdict/limits/windows';
import { assertExists, assertMayChangeOwners, findOwner } from '../owners/owners';
import { lookUpSession } from '../../verdict/verify/session';

const spendRequest = z.object({
  spend: spendField,
  idempotency_key: lineOfText(1, 255).describe("Such as the job's id. For one owner, each is charged once"),
});

type SpendRequest = z.output<typeof spendRequest>;

function refusal(outcome: string, standings: Standing[]): NexusError {
  const { code, error, limit, limit_of } = overLimit(outcome, standings);
  const retryAfter = waitFor(slowestExceeded(standings) as Standing);
  const message = error.replace("this key's owner", 'this owner');
  return Object.assign(new NexusError(429, code, message, { retryAfter }), { limit, limit_of });
}

async function isRepeat(instance: Instance, ownerId: string, request: SpendRequest): Promise<boolean> {
  const text = 'select spend from eco_private.outside_spends where owner_id = $1 and idempotency_key = $2';
  const [earlier] = await quickQuery<{ spend: Spend }>(instance, text, [ownerId, request.idempotency_key]);
  if (!earlier || isDeepStrictEqual(earlier.spend, request.spend)) return earlier !== undefined;
  const used = JSON.stringify(earlier.spend);
  throw conflict('IDEMPOTENCY_CONFLICT', `This idempotency_key was already used, for ${used}`);
}

/** Throws a 429 if it does not fit. Says whether it was this call that charged it. */
async function charge(instance: Instance, terms: Terms, { spend, idempotency_key }: SpendRequest) {
  const { ownerId } = terms;
  const windows = windowDemands(terms, spend);
  if (instance.config.REDIS_URL && windows.length > 0) {
    const inRedis = windows.splice(0);
    const grant = await takeWindows(instance, { tag: ownerId, windows: inRedis });
    if (!grant.granted) throw refusal('RATE_LIMITED', windowStandings(inRedis, grant));
  }
  const periods = periodDemands(terms, spend, true);
  const parts = [spend, encodeWindows([windows]), encodePeriods([periods])].map(
    (part) => part && JSON.stringify(part),
  );
  const text = 'select eco_private.spend_once($1, $2, $3, $4, $5) as counts';
  const [row] = await quickQuery<{ counts: Counts | null }>(instance, text, [
    ownerId,
    idempotency_key,
    ...parts,
  ]);
  if (!row?.counts) return false;
  const [outcome = ''] = row.counts.outcomes;
  if (outcome === 'VALID') return true;
  throw refusal(outcome, standingsAfter(windows, periods, row.counts));
}

export const spendOperation = operation({
  method: 'POST',
  path: '/owners/{owner}/spend',
  summary: 'Charge an owner for work outside a request, once (admins)',
  scope: 'keys.write',
  body: spendRequest,
  response: z.object({
    spend: z.record(z.string(), z.int()),
    charged: z.boolean().describe('False if it had been charged before'),
  }),
  async run({ actor, params, body }) {
    const { instance } = actor;
    const { id } = await actAs(actor, async (db) => assertExists(await findOwner(db, actor, params.owner)));
    assertMayChangeOwners(actor, 'charge an owner');
    assertMeters(instance, body.spend);
    if (await isRepeat(instance, id, body)) return { spend: body.spend, charged: false };

    const owner = { column: 'eco_id', value: id } as const;
    const facts = await lookUpSession(instance, { owner, actor: null, user: null, scopes: [] });
    if (!facts?.key.ownerIsActive)
      throw conflict('WRONG_STATE', 'This owner is not active, so it cannot spend');
    const charged = await charge(instance, facts.terms, body);
    // A parallel call had the key. It may have had another spend.
    if (!charged) await isRepeat(instance, id, body);
    return { spend: body.spend, charged };
  },
});
