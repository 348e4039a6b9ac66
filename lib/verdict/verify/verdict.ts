import type { Spend } from '../../platform/base/limits';
import {
  type Decision,
  type Refusal,
  REFUSAL_STATUS,
  type Rules,
  type VerifiedKey,
} from '../../platform/base/verdicts';
import type { Standing } from '../limits/standing';
import type { Terms } from '../limits/terms';
import type { Ending } from './attempt';

export interface PipelineRules extends Rules {
  spend?: Spend | undefined;
  /** In place of `spend`. It is asked only about a key that has passed its checks. */
  askSpend?: ((key: VerifiedKey) => Promise<Spend | undefined>) | undefined;
  /** Which limits the request does not count toward. */
  exempt?: 'windows' | 'periods';
  /** The scopes were named over HTTP, and not in the app's code. */
  remote?: boolean;
  /** The verdict, whatever the key. */
  refusal?: Refusal;
}

/** What was charged for `spend`, and under which terms. */
export type Reserved = { spend: Spend; terms: Terms };

export type Verdict = Decision &
  Ending & {
    standings: Standing[];
    reserved: Reserved | undefined;
    terms: Terms | undefined;
    /** Whether the statement that counted it wrote its row too. */
    logged: boolean;
    /** Whether writing its row should also refresh the key's time of last use. */
    touches: boolean;
  };

export type Admitted = Verdict & { valid: true };

export const statusOf = (code: Decision['code']) => (code === 'VALID' ? 200 : REFUSAL_STATUS[code]);
