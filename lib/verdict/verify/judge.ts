import type { Spend } from '../../platform/base/limits';
import { type Decision, type Refusal, refuse } from '../../platform/base/verdicts';
import type { Standing } from '../limits/standing';
import { periodDemands, type Terms, windowDemands } from '../limits/terms';
import type { Attempt } from './attempt';
import { decide } from './decide';
import type { Facts } from './facts';
import { invalidKey } from './read-key';
import type { PipelineRules, Reserved } from './verdict';

/** What the pipeline is asked. */
export interface Question {
  attempt: Attempt;
  rules: PipelineRules;
  /** The key, or why there is none to look up. */
  presented: string | Refusal;
  /** There is no handler, so an admitted request is logged at once, as a 200. */
  final: boolean;
}

/** A request that has been decided, and is yet to be counted. */
export interface Case extends ReturnType<typeof demandsOf> {
  question: Question;
  facts: Facts | undefined;
  /** Whether `facts` came from the cache, and so are yet to be confirmed. */
  fromCache: boolean;
  decision: Decision;
  reserved: Reserved | undefined;
  /** The decision's code, until a limit refuses. */
  outcome: Decision['code'];
  standings: Standing[];
}

/** What a request takes from its key's and its owner's limits. One that has no terms, being refused, takes nothing. */
export function demandsOf(terms: Terms | undefined, { cost = 1, exempt }: PipelineRules, spend?: Spend) {
  if (!terms) return { windows: [], periods: [], metered: false };
  const amounts = spend ? { requests: 1, cost, ...spend } : { requests: 1, cost };
  const metered = terms.metered || spend !== undefined;
  return {
    windows: exempt === 'windows' ? [] : windowDemands(terms, amounts),
    periods: exempt === 'periods' ? [] : periodDemands(terms, amounts, metered),
    // As far as the log is concerned, an exempt request has been charged all that it will be.
    metered: metered || exempt === 'periods',
  };
}

function decideOn({ attempt, rules, presented }: Question, facts: Facts | undefined): Decision {
  if (facts) return decide(facts, attempt, rules, attempt.instance.config.API_KEY_MODE);
  if (attempt.session) return refuse('OWNER_INACTIVE', 'The owner of this session is not active');
  return typeof presented === 'string' ? invalidKey(presented) : presented;
}

export async function judge(question: Question, facts: Facts | undefined, fromCache = false): Promise<Case> {
  const { rules } = question;
  const decision = decideOn(question, facts);
  const terms = decision.valid ? facts?.terms : undefined;
  const spend = decision.valid && rules.askSpend ? await rules.askSpend(decision.key) : rules.spend;
  const reserved = terms && spend && { spend, terms };
  const { windows, periods, metered } = demandsOf(terms, rules, spend);
  const outcome = decision.code;
  return {
    question,
    facts,
    fromCache,
    decision,
    reserved,
    windows,
    periods,
    metered,
    outcome,
    standings: [],
  };
}
