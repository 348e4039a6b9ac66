import { keyClaims } from '../../verdict/as-key/with-key-owner';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { claimSettings } from '../../platform/db/database';
import { sqlState } from '../../platform/db/failures';
import { appQuery, inOwnersTurn } from '../../platform/db/pools';
import type { Statement } from '../../platform/db/statement';
import type { Instance } from '../../platform/instance/instance';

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
  /** These three run as the key. */
  before?: Statement[];
  main: Statement;
  after: Statement[];
  /** As our own role again. */
  closing?: Statement[];
}

function becomeKey(key: VerifiedKey, lockWaitMs: number): Statement {
  const settings = Object.entries({
    ...FORMATS,
    lock_timeout: String(Math.round(lockWaitMs)),
    ...claimSettings('eco_key_holder', keyClaims(key, 'eco_key_holder')),
  });
  const calls = settings.map(([name], nth) => `set_config('${name}', $${nth + 1}, true)`);
  return { text: `select ${calls.join(', ')}`, values: settings.map(([, value]) => value) };
}

/** What waits for the commit runs first: as the key, and before a charge locks its owner's counters. */
const STOP_ACTING: Statement[] = [
  { text: 'do $$ begin set constraints all immediate; end $$', values: [] },
  { text: `select set_config('role', 'none', true)`, values: [] },
];

/** Whether Postgres undid a transaction only so that another could go on. */
export const isContention = (error: unknown) => /^(40P01|40001)$/.test(sqlState(error) ?? '');

/** Runs `work` in the turn of the key's owner. `after` has the first value of each statement after the main one. */
export function transact(instance: Instance, key: VerifiedKey, work: Work) {
  const { opening = [], before = [], main, after, closing = [] } = work;
  const askedAt = performance.now();
  return inOwnersTurn(instance, key.owner.id, async () => {
    const lockWaitMs = Math.max(LEAST_LOCK_WAIT_MS, LOCK_WAIT_MS - (performance.now() - askedAt));
    const options = {
      before: [...opening, becomeKey(key, lockWaitMs), ...before],
      after: closing.length > 0 ? [...after, ...STOP_ACTING, ...closing] : after,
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
