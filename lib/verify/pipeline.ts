import { NexusError, unavailable } from '../base/errors';
import { prepareRateLimits } from '../limits/windows';
import type { Attempt } from './attempt';
import { conclude, demandsOf, type PipelineRules, type Service, type Stale, type Verdict } from './conclude';
import { decide } from './decide';
import type { Facts } from './facts';
import { guess, lookUp } from './look-up';
import { invalidKey, soleKey } from './read-key';
import { recorderOf } from './recorder';
import { warnOfUnknownScopes } from './unknown-scopes';

/** The service behind a request, if by this process's copy its key is valid and has nothing to be counted. */
export function likelyService(attempt: Attempt, rules: PipelineRules): Service | undefined {
  const presented = soleKey(attempt.credentials);
  const copy = typeof presented === 'string' ? guess(attempt.instance, presented) : undefined;
  if (!copy || !decide(copy, attempt, rules, attempt.instance.config.API_KEY_MODE).valid) return undefined;
  const { windows, periods } = demandsOf(copy.terms, rules);
  return windows.length + periods.length === 0 ? { attempt, guess: copy } : undefined;
}

/** Whether a service's copy is true now. */
async function isCurrent({ attempt, guess: { version } }: Service): Promise<boolean> {
  return (await lookUp(attempt.instance, attempt.credentials[0] ?? ''))?.version === version;
}

function concludeOn(
  attempt: Attempt,
  rules: PipelineRules,
  facts: Facts,
  guessed: boolean,
  service?: Service,
) {
  const decision = decide(facts, attempt, rules, attempt.instance.config.API_KEY_MODE);
  return conclude({ attempt, rules, decision, facts, guessed, service });
}

async function judge(attempt: Attempt, rules: PipelineRules, service?: Service): Promise<Verdict | Stale> {
  const { instance } = attempt;
  const { REDIS_URL } = instance.config;
  const presented = rules.refusal ?? soleKey(attempt.credentials);
  if (typeof presented !== 'string') {
    return conclude({ attempt, rules, decision: presented, facts: undefined, guessed: false, service });
  }

  // Neither a count in Redis nor a call to the app can be taken back, so those wait for the facts.
  const copy = REDIS_URL || rules.askSpend ? undefined : guess(instance, presented);
  if (copy) {
    const result = await concludeOn(attempt, rules, copy, true, service);
    if (!('fresh' in result) || service) return result;
    if (result.fresh instanceof Error) throw unavailable(result.fresh, 'Key verification');
    if (result.fresh) return concludeOn(attempt, rules, result.fresh, false);
  }
  prepareRateLimits(instance);
  const [facts, vouched] = await Promise.all([
    lookUp(instance, presented),
    !(REDIS_URL && service) || isCurrent(service),
  ]);
  if (!vouched) return { fresh: undefined };
  if (facts) return concludeOn(attempt, rules, facts, false, service);
  return conclude({ attempt, rules, decision: invalidKey(presented), facts, guessed: false, service });
}

/**
 * Decides and counts. A refusal, or a `final` verdict, is in the log when this returns; any other is the caller's to
 * pass to `recordAdmitted`. Any failure is a 503, never a verdict. With a `service` there is no verdict, and nothing
 * is done, if either copy is out of date.
 */
export function verify(attempt: Attempt, rules: PipelineRules): Promise<Verdict>;
export function verify(
  attempt: Attempt,
  rules: PipelineRules,
  service: Service,
): Promise<Verdict | undefined>;
export async function verify(
  attempt: Attempt,
  rules: PipelineRules,
  service?: Service,
): Promise<Verdict | undefined> {
  // Outside the `try`: a missing setting is no outage, and its error names it.
  const { metrics, log } = attempt.instance;
  try {
    if (!recorderOf(attempt.instance).hasRoom) throw new Error('Too many requests are waiting to be logged');
    const verdict = await judge(attempt, rules, service);
    if ('fresh' in verdict) return undefined;
    if (service) metrics.verdict('VALID');
    metrics.verdict(verdict.code);
    log.debug({ request_id: attempt.id, key_id: verdict.stored?.id, code: verdict.code }, 'Verdict');
    if (verdict.code === 'INSUFFICIENT_SCOPES')
      await warnOfUnknownScopes(attempt.instance, [rules], rules.remote);
    return verdict;
  } catch (error) {
    metrics.verdict('UNAVAILABLE');
    throw error instanceof NexusError ? error : unavailable(error);
  }
}
