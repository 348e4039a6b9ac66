import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { assertOrdered, rangeFields } from '../../platform/db/range';
import { timeText } from '../../platform/input/fields';
import { selectLogs } from './logs';
import { assertKeyIsVisible } from './visible-key';

const SOURCE_SAMPLE = 1000;

export const sourceFields = { count: z.int(), last_seen_at: timeText };

const keySourcesObject = z.object({
  sources: z.array(
    z.object({ ip: z.string().nullable(), user_agent: z.string().nullable(), ...sourceFields }),
  ),
  complete: z
    .boolean()
    .describe('False if the range has more than the 1,000 newest requests that were counted'),
});

export type KeySources = z.infer<typeof keySourcesObject>;

/** Who has been presenting a key, admitted or not, busiest first. */
export const listKeySourcesOperation = operation({
  method: 'GET',
  path: '/keys/{id}/sources',
  summary: 'See who is using a key',
  scope: 'keys.read',
  query: z.object(rangeFields),
  response: keySourcesObject,
  async run({ actor, params, query: range }) {
    assertOrdered(range);
    return actAs(actor, async (db) => {
      await assertKeyIsVisible(db, params.id);
      const newest = selectLogs(db, range)
        .select(['l.ip', 'l.user_agent', 'l.created_at'])
        .where('l.key_id', '=', params.id)
        .where('l.outcome', '<>', 'INVALID_KEY')
        .orderBy('l.created_at', 'desc')
        .limit(SOURCE_SAMPLE);
      const groups = await db
        .selectFrom(newest.as('newest'))
        .select(['ip', 'user_agent'])
        .select([sql<number>`count(*)::int`.as('count'), sql<Date>`max(created_at)`.as('last')])
        .groupBy(['ip', 'user_agent'])
        .orderBy('count', 'desc')
        .execute();
      return {
        sources: groups.map(({ last, ...source }) => ({ ...source, last_seen_at: last.toISOString() })),
        complete: groups.reduce((sum, { count }) => sum + count, 0) < SOURCE_SAMPLE,
      };
    });
  },
});
