import type { Instance } from '../instance/instance';
import { windowStandings } from '../limits/standing';
import { prepareRateLimits, takeWindows } from '../limits/windows';
import { countInPostgres, type Stale } from './count';
import type { Facts } from './facts';
import type { Case, Question } from './judge';
import { guess, lookUp } from './look-up';
import { confirmService } from './service';
import { lookUpSession } from './session';
import type { Verdict } from './verdict';

/** The order in which facts are confirmed and limits counted. What cannot be taken back waits for the facts. */
interface Order {
  guess(question: Question): Facts | undefined;
  lookUp(question: Question): Promise<Facts | undefined> | undefined;
  admit(judged: Case): Promise<Verdict | Stale>;
}

/** One statement confirms a copy and counts, or does neither. Only a call to the app's `spend` cannot be undone. */
const inPostgres: Order = {
  guess: ({ attempt, presented, rules }) =>
    typeof presented === 'string' && !rules.askSpend ? guess(attempt.instance, presented) : undefined,
  lookUp({ attempt: { instance, session }, presented }) {
    if (session) return lookUpSession(instance, session);
    return typeof presented === 'string' ? lookUp(instance, presented) : undefined;
  },
  admit: countInPostgres,
};

/** Looks up, then takes from the windows in Redis, and leaves the periods to Postgres. */
const inRedis: Order = {
  guess: () => undefined,
  async lookUp(question) {
    const { instance, service } = question.attempt;
    prepareRateLimits(instance);
    const [facts] = await Promise.all([inPostgres.lookUp(question), service && confirmService(service)]);
    return facts;
  },
  async admit(judged) {
    const { question, facts, windows } = judged;
    if (!facts || windows.length === 0) return countInPostgres(judged);
    const grant = await takeWindows(question.attempt.instance, { tag: facts.key.ownerId, windows });
    const outcome = grant.granted ? 'VALID' : 'RATE_LIMITED';
    return countInPostgres({ ...judged, outcome, windows: [], standings: windowStandings(windows, grant) });
  },
};

export const orderOf = ({ config }: Instance) => (config.REDIS_URL ? inRedis : inPostgres);
