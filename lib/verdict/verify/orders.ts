import type { Instance } from '../../platform/instance/instance';
import { windowStandings } from '../limits/standing';
import { prepareRateLimits, redisIsFailing, takeWindows } from '../limits/windows';
import { countInPostgres, type Stale } from './count';
import type { Facts } from './facts';
import type { Case, Question } from './judge';
import { lookUp, recall } from './look-up';
import { confirmService } from './service';
import { lookUpSession } from './session';
import type { Verdict } from './verdict';

/** The order in which facts are confirmed and limits counted. What cannot be undone waits for the facts. */
interface Order {
  /** The key's cached facts, if the request may be judged on them. */
  recall(question: Question): Facts | undefined;
  lookUp(question: Question): Promise<Facts | undefined> | undefined;
  admit(judged: Case): Promise<Verdict | Stale>;
}

/** One statement confirms cached facts and counts, or does neither. Only a call to the app's `spend` cannot be undone. */
const inPostgres: Order = {
  recall: ({ attempt, presented, rules }) =>
    typeof presented === 'string' && !rules.askSpend ? recall(attempt.instance, presented) : undefined,
  lookUp({ attempt: { instance, session }, presented }) {
    if (session) return lookUpSession(instance, session);
    return typeof presented === 'string' ? lookUp(instance, presented) : undefined;
  },
  admit: countInPostgres,
};

/** Takes from the windows in Redis, and refunds that if the statement for the rest finds the facts stale. */
const inRedis: Order = {
  // What Postgres counts in place of a failing Redis cannot be refunded.
  recall: (question) => (redisIsFailing(question.attempt.instance) ? undefined : inPostgres.recall(question)),
  async lookUp(question) {
    const { instance, service } = question.attempt;
    prepareRateLimits(instance);
    const [facts] = await Promise.all([inPostgres.lookUp(question), service && confirmService(service)]);
    return facts;
  },
  async admit(judged) {
    const { question, facts, windows } = judged;
    if (!facts || windows.length === 0) return countInPostgres(judged);
    const claimed = await takeWindows(question.attempt.instance, { tag: facts.key.ownerId, windows });
    const outcome = claimed.granted ? 'VALID' : 'RATE_LIMITED';
    const standings = windowStandings(windows, claimed);
    const verdict = await countInPostgres({ ...judged, outcome, windows: [], standings });
    if ('fresh' in verdict) await claimed.refund?.();
    return verdict;
  },
};

export const orderOf = ({ config }: Instance) => (config.REDIS_URL ? inRedis : inPostgres);
