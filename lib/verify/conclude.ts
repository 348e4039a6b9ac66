import type { Spend } from '../base/limits';
import {
  type Decision,
  type Refusal,
  REFUSAL_STATUS,
  refuse,
  type Rules,
  type VerifiedKey,
} from '../base/verdicts';
import { STEP_DEADLINE_MS, withDeadline } from '../concurrency/deadline';
import { periodStandings, slowestExceeded, type Standing, windowStandings } from '../limits/standing';
import { periodDemands, type Terms, windowDemands } from '../limits/terms';
import { takeWindows } from '../limits/windows';
import { type Admission, admit, type Admitted } from './admit';
import { type Attempt, type Ending, logRowOf } from './attempt';
import type { Facts } from './facts';
import { recorderOf } from './recorder';

export interface PipelineRules extends Rules {
  spend?: Spend | undefined;
  /** In place of `spend`. It is asked only about a key that has passed its checks. */
  askSpend?: ((key: VerifiedKey) => Promise<Spend | undefined>) | undefined;
  /** Which limits the request does not count toward. */
  exempt?: 'windows' | 'periods';
  /** There is no handler, so an admitted request is logged at once, as a 200. */
  final?: boolean;
  /** The scopes were named over HTTP, and not in the app's code. */
  remote?: boolean;
  /** The verdict, whatever the key. */
  refusal?: Refusal;
}

export type Verdict = Decision &
  Ending & {
    standings: Standing[];
    /** What was charged for `spend`, and under which terms. */
    reserved?: { spend: Spend; terms: Terms } | undefined;
    /** Whether writing its row should also refresh the key's time of last use. */
    touches?: boolean;
  };

/** A service whose own key is judged, on a copy, together with its client's. */
export interface Service {
  attempt: Attempt;
  guess: Facts;
}

/** A copy turned out to be out of date, and nothing was done. */
export type Stale = Pick<Admitted, 'fresh'>;

function overLimit(code: string, { meter, limit, per, holder }: Standing): Refusal {
  const amount =
    holder === 'quota' ? limit : `${limit} ${limit === 1 && meter === 'requests' ? 'request' : meter}`;
  const limit_of = holder === 'owner' ? 'owner' : 'key';
  const exceeded = `exceeded for ${limit_of === 'owner' ? "this key's owner" : 'this key'}`;
  const refusal =
    code === 'RATE_LIMITED'
      ? refuse(code, `Rate limit of ${amount} ${per === 'hour' ? 'an' : 'a'} ${per} ${exceeded}`)
      : refuse('QUOTA_EXCEEDED', `Quota of ${amount} per ${per} ${exceeded}`);
  return { ...refusal, limit: { meter, limit, per }, limit_of };
}

/** What a request takes from its key's and its owner's limits. */
export function demandsOf(terms: Terms, { cost = 1, exempt }: PipelineRules, spend?: Spend) {
  const amounts = spend ? { requests: 1, cost, ...spend } : { requests: 1, cost };
  const metered = terms.metered || spend !== undefined;
  return {
    windows: exempt === 'windows' ? [] : windowDemands(terms, amounts),
    periods: exempt === 'periods' ? [] : periodDemands(terms, amounts, metered),
    // As far as the log is concerned, an exempt request has been charged all that it will be.
    metered: metered || exempt === 'periods',
  };
}

const NO_DEMANDS: ReturnType<typeof demandsOf> = { windows: [], periods: [], metered: false };

const statusOf = (decision: Decision) => (decision.valid ? 200 : REFUSAL_STATUS[decision.code]);

interface Case {
  attempt: Attempt;
  rules: PipelineRules;
  decision: Decision;
  facts: Facts | undefined;
  /** Whether `facts` are a copy from before this request. */
  guessed: boolean;
  service: Service | undefined;
}

/** Counts a decided request, and logs it unless a handler is yet to run. */
export async function conclude({
  attempt,
  rules,
  decision,
  facts,
  guessed,
  service,
}: Case): Promise<Verdict | Stale> {
  const { instance } = attempt;
  const spend = decision.valid
    ? rules.askSpend
      ? await rules.askSpend(decision.key)
      : rules.spend
    : undefined;
  const reserved = facts && spend && { spend, terms: facts.terms };
  const demands = facts && decision.valid ? demandsOf(facts.terms, rules, spend) : NO_DEMANDS;
  const { periods, metered } = demands;
  let { windows } = demands;
  let standings: Standing[] = [];
  let outcome: string = decision.code;

  if (facts && windows.length > 0 && instance.config.REDIS_URL) {
    const grant = await takeWindows(instance, { tag: facts.key.ownerId, windows });
    [standings, windows] = [windowStandings(windows, grant), []];
    if (!grant.granted) outcome = 'RATE_LIMITED';
  }

  const ending: Ending = { code: outcome, stored: facts?.key, cost: rules.cost, metered };
  const touch = !guessed && facts?.unused ? facts.key.id : undefined;
  const needsStatement = guessed || service !== undefined || windows.length + periods.length > 0;
  const ends = rules.final || outcome !== 'VALID';
  if (needsStatement) {
    const status = outcome === 'RATE_LIMITED' ? 429 : statusOf(decision);
    const admission: Admission = {
      outcome,
      guess: guessed ? facts : undefined,
      windows,
      periods,
      reserves: reserved && { id: attempt.id, ...reserved },
      row: ends ? logRowOf(attempt, ending, status) : undefined,
      touch,
      service: service && {
        guess: service.guess,
        row: logRowOf(service.attempt, { code: 'VALID', stored: service.guess.key }, 200),
      },
    };
    const admitted = await admit(instance, admission);
    if (admitted.outcome === 'STALE') return { fresh: admitted.fresh };
    outcome = admitted.outcome;
    standings = standings.concat(
      windowStandings(windows, admitted.grant),
      periodStandings(periods, admitted.counters),
    );
  }

  const met = outcome === decision.code ? undefined : slowestExceeded(standings);
  if (outcome !== decision.code && !met) throw new Error(`No limit explains the outcome ${outcome}`);
  const touches = !needsStatement && touch !== undefined;
  // Not spread: this runs for every request, and copying showed in profiles.
  const verdict: Verdict = Object.assign(ending, met ? overLimit(outcome, met) : decision, {
    standings,
    reserved,
    touches,
  });
  if (needsStatement && ends) return verdict;
  if (!verdict.valid) await record(attempt, verdict, statusOf(verdict));
  else if (rules.final) await recordAdmitted(attempt, verdict, 200);
  return verdict;
}

function record(attempt: Attempt, verdict: Verdict, status: number): Promise<void> {
  return recorderOf(attempt.instance).record(
    logRowOf(attempt, verdict, status),
    verdict.valid && verdict.touches === true,
  );
}

/** Waits for the row, but never fails: the handler has run, so its answer goes out while the write is retried. */
export function recordAdmitted(attempt: Attempt, verdict: Verdict, status: number): Promise<void> {
  let written = record(attempt, verdict, status);
  if (status === 503) {
    // A handler that has already waited out a frozen database does not wait for it a second time.
    const timeLeft = STEP_DEADLINE_MS - (performance.now() - attempt.startedAt);
    written = withDeadline(written, Math.max(timeLeft, 250), 'Postgres');
  }
  return written.catch((err: unknown) => {
    attempt.instance.log.warn(
      { err, request_id: attempt.id },
      'Answered a request before its log row was written',
    );
  });
}
