import type { Caller } from '../../platform/base/verdicts';
import { claimSettings } from '../../platform/db/database';
import { sqlState } from '../../platform/db/failures';
import { appQuery, inOwnersTurn } from '../../platform/db/pools';
import type { Statement } from '../../platform/db/statement';
import type { Company, PipelinedResult } from '../../platform/db/time-limit';
import type { Instance } from '../../platform/instance/instance';
import { keyClaims } from '../../verdict/as-key/with-key-owner';
import type { People } from '../people/people';
import { type Bind, plan } from '../tables/sql';
import type { Reach } from './statements';

export const QUERY_SECONDS = 5;
/** Longer than the second after which Postgres looks for a deadlock, so that one is found and tried again. */
const LOCK_WAIT_MS = 2000;
/** The time in its owner's queue counts as waiting, down to this. So a queue behind one lock soon empties. */
const LEAST_LOCK_WAIT_MS = 100;
const TRIES = 3;

/** The same text of a value, whatever the server's own settings. */
const FORMATS = { TimeZone: 'UTC', DateStyle: 'ISO', IntervalStyle: 'iso_8601', extra_float_digits: '1' };

/** One transaction and one round trip, in this order. */
export interface Work {
  /** As our own role. */
  opening?: Statement[];
  /** These three run as the key, or as its user. */
  before?: Statement[];
  main: Statement;
  after: Statement[];
  /** As our own role again. */
  closing?: Statement[];
}

/** Runs work as one transaction. The result's `after` has the first value of each statement after the main one. */
export type Transact = (work: Work) => Promise<PipelinedResult>;

/** Gives SQL that puts the rest of its transaction in a role, with its claims. */
type TakeRole = (bind: Bind) => string;

const setAll = (settings: Record<string, string>, bind: Bind) =>
  Object.entries(settings)
    .map(([name, value]) => `set_config('${name}', ${bind(value)}, true)`)
    .join(', ');

export async function roleFor({ table, key }: Reach, people: People): Promise<TakeRole> {
  if (table.as === 'user') return people.actAsUserOf(key);
  return (bind) => setAll(claimSettings('eco_key_holder', keyClaims(key, 'eco_key_holder')), bind);
}

/** What waits for the commit runs first: as the key, and before a charge locks its owner's counters. */
export const STOP_ACTING: Statement[] = [
  { text: 'do $$ begin set constraints all immediate; end $$', values: [] },
  { text: `select set_config('role', 'none', true)`, values: [] },
];

/** Whether Postgres undid a transaction only so that another could go on. */
export const isContention = (error: unknown) => /^(40P01|40001)$/.test(sqlState(error) ?? '');

/** All that goes with the main statement of some work. */
export function companyOf(work: Work, takeRole: TakeRole, lockWaitMs = LOCK_WAIT_MS): Company {
  const { opening = [], before = [], after, closing = [] } = work;
  const settings = { ...FORMATS, lock_timeout: String(Math.round(lockWaitMs)) };
  const startActing = plan((bind) => `select ${setAll(settings, bind)}, ${takeRole(bind)}`);
  return {
    before: [...opening, startActing, ...before],
    after: closing.length > 0 ? [...after, ...STOP_ACTING, ...closing] : after,
  };
}

/** Runs `work` in the turn of the key's owner. */
export function transact(instance: Instance, key: Caller, takeRole: TakeRole, work: Work) {
  const { main } = work;
  const askedAt = performance.now();
  return inOwnersTurn(instance, key.owner.id, async () => {
    const lockWaitMs = Math.max(LEAST_LOCK_WAIT_MS, LOCK_WAIT_MS - (performance.now() - askedAt));
    const options = {
      ...companyOf(work, takeRole, lockWaitMs),
      limitMs: QUERY_SECONDS * 1000,
      repeatable: main.text.startsWith('select'),
    };
    for (let tries = 1; ; tries++) {
      try {
        return await appQuery(instance, main, options);
      } catch (error) {
        if (tries === TRIES || !isContention(error)) throw error;
      }
    }
  });
}
