import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { numberParameter } from '../../platform/input/fields';
import { requireAdmin } from '../owners/owners';
import { sourceFields } from '../usage/sources';
import { readsEverything } from './access';

const failureSourcesObject = z.object({ sources: z.array(z.object({ ip: z.string(), ...sourceFields })) });

export type FailureSources = z.infer<typeof failureSourcesObject>;

/** The addresses with the most failed authentications lately, counting those too many to list. */
export const listFailureSourcesOperation = operation({
  method: 'GET',
  path: '/audit-logs/failures',
  summary: 'See where failed authentications come from (admins)',
  scope: 'audit.read',
  query: z.object({ hours: numberParameter(1, 720).default(24) }),
  response: failureSourcesObject,
  async run({ actor, query: { hours } }) {
    if (!readsEverything(actor)) requireAdmin(actor, 'see where failed attempts come from');
    const rows = await actAs(actor, (db) =>
      db
        .selectFrom('eco_failure_sources')
        .select(['ip', sql<number>`sum(count)::float8`.as('count'), sql<Date>`max(last_seen_at)`.as('last')])
        .where('hour', '>', new Date(Date.now() - (hours + 1) * 3_600_000))
        .groupBy('ip')
        .orderBy(sql`sum(count)`, 'desc')
        .limit(50)
        .execute(),
    );
    return { sources: rows.map(({ ip, count, last }) => ({ ip, count, last_seen_at: last.toISOString() })) };
  },
});
