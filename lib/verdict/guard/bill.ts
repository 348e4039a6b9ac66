import type pg from 'pg';
import { isOutage } from '../../platform/base/errors';
import type { Spend } from '../../platform/base/limits';
import type { Refusal } from '../../platform/base/verdicts';
import { sqlState } from '../../platform/db/failures';
import { quickQuery } from '../../platform/db/pools';
import type { Statement } from '../../platform/db/statement';
import { type Counts, encodePeriods, encodeWindows } from '../limits/batch';
import { standingsAfter } from '../limits/charge';
import { overLimit, type Standing, windowStandings } from '../limits/standing';
import {
  type PeriodDemand,
  periodDemands,
  type Terms,
  type WindowDemand,
  windowDemands,
} from '../limits/terms';
import { takeWindows } from '../limits/windows';
import { encodeSpends } from '../verify/admit';
import type { Attempt } from '../verify/attempt';

const UNEXPECTED_OUTCOME = 'NK005';
const ALREADY_CHARGED = '23505';

/** Runs a transaction that ends with `charge`. `counts` is what that statement gave. */
type Write<T> = (charge: Statement) => Promise<{ result: T; counts: string }>;

/**
 * A request's charges, for work that is one transaction of ours. Admission takes nothing from periods, and the
 * transaction takes it all. So no crash or lost reply can part the work from its charge, and a request that is
 * repeated or fails never holds what another could have used.
 */
export class Bill {
  /** Set if a limit had no room. It is then the request's verdict. */
  refusal: Refusal | undefined;
  /** Where the charge left each limit. */
  standings: Standing[] = [];
  #paid = false;

  constructor(
    private readonly attempt: Attempt,
    private readonly terms: Terms,
    private readonly cost: number,
    private readonly spend: Spend,
  ) {}

  /** Runs `write`, which commits only with the whole charge. Gives undefined if a limit refused it. */
  async pay<T>(write: Write<T>): Promise<T | undefined> {
    const { instance } = this.attempt;
    const windows = windowDemands(this.terms, this.spend);
    if (!instance.config.REDIS_URL || windows.length === 0) return this.#commit(write, windows);

    const claimed = await takeWindows(instance, { tag: this.terms.ownerId, windows });
    if (!claimed.granted) {
      this.#note('RATE_LIMITED', windowStandings(windows, claimed));
      return undefined;
    }
    try {
      const result = await this.#commit(write, []);
      if (this.refusal) await claimed.refund?.();
      return result;
    } catch (error) {
      // In an outage, the work may have been done.
      if (!isOutage(error)) await claimed.refund?.();
      throw error;
    }
  }

  /** The work turned out to have been done before, so there is no spend for a limit to refuse. */
  waive(): void {
    this.#note('VALID', []);
  }

  /** Charges a request that did no work for being a request, as any other is. Never fails. */
  async close(): Promise<void> {
    if (this.#paid || this.refusal?.code === 'RATE_LIMITED') return;
    const { instance, id } = this.attempt;
    try {
      if (this.refusal) await this.#announce();
      else await this.#chargeForNothing();
    } catch (err) {
      // Its own transaction did commit, and the reply was lost.
      if (sqlState(err) === ALREADY_CHARGED) return;
      instance.log.error({ err, request_id: id }, 'Could not count a request that made nothing');
    }
  }

  async #commit<T>(write: Write<T>, windows: WindowDemand[]): Promise<T | undefined> {
    const periods = this.#periods(this.spend);
    try {
      const { result, counts } = await write(this.#charge(windows, periods, this.spend, 'VALID'));
      this.#paid = true;
      this.#read(windows, periods, JSON.parse(counts) as Counts);
      return result;
    } catch (error) {
      if (sqlState(error) !== UNEXPECTED_OUTCOME) throw error;
      this.#read(windows, periods, JSON.parse((error as pg.DatabaseError).detail ?? '') as Counts);
      return undefined;
    }
  }

  async #chargeForNothing(): Promise<void> {
    const periods = this.#periods({});
    const nothing = Object.fromEntries(Object.keys(this.spend).map((meter) => [meter, 0]));
    const { text, values } = this.#charge([], periods, nothing, null);
    const [{ counts }] = (await quickQuery(this.attempt.instance, text, values)) as [{ counts: Counts }];
    this.#read([], periods, counts);
  }

  /** Webhooks hear of a limit that refuses, and that was undone with the work. So it is asked again, to be refused. */
  async #announce(): Promise<void> {
    const { text, values } = this.#charge([], this.#periods(this.spend), this.spend, 'QUOTA_EXCEEDED');
    await quickQuery(this.attempt.instance, text, values).catch((error: unknown) => {
      if (sqlState(error) !== UNEXPECTED_OUTCOME) throw error;
    });
  }

  #periods(spend: Spend): PeriodDemand[] {
    return periodDemands(this.terms, { requests: 1, cost: this.cost, ...spend }, true);
  }

  #charge(
    windows: WindowDemand[],
    periods: PeriodDemand[],
    spend: Spend,
    expected: string | null,
  ): Statement {
    const reserves = { id: this.attempt.id, spend, terms: this.terms };
    const parts = [encodeWindows([windows]), encodePeriods([periods]), encodeSpends([{ reserves, periods }])];
    return {
      text: 'select eco_private.charge($1, $2, $3, $4) as counts',
      values: [...parts.map((part) => part && JSON.stringify(part)), expected],
    };
  }

  #read(windows: WindowDemand[], periods: PeriodDemand[], counts: Counts): void {
    this.#note(counts.outcomes[0] ?? '', standingsAfter(windows, periods, counts));
  }

  #note(outcome: string, standings: Standing[]): void {
    this.standings = standings;
    this.refusal = outcome === 'VALID' ? undefined : overLimit(outcome, standings);
  }
}
