import { createHash } from 'node:crypto';
import { invalid, NexusError } from '../../platform/base/errors';
import { withSortedFields } from '../../platform/base/sorted-fields';
import type { Caller } from '../../platform/base/verdicts';
import { sqlState } from '../../platform/db/failures';
import { quickQuery } from '../../platform/db/pools';
import type { Statement } from '../../platform/db/statement';
import { stringifyExactly } from '../../platform/http/exact-json';
import type { Instance } from '../../platform/instance/instance';
import type { Table } from '../tables/table';

const ALREADY_ANSWERED = 'NK002';

/** The header's draft standard writes its value as a quoted string, and most clients send it bare. */
const unquoted = (text: string) =>
  /^"((?:[^"\\]|\\["\\])*)"$/.exec(text)?.[1]?.replace(/\\(.)/g, '$1') ?? text;

export const isAlreadyAnswered = (error: unknown) => sqlState(error) === ALREADY_ANSWERED;

interface FirstUse {
  fingerprint: string;
  answer: string;
}

const ITS_ROWS = `owner_id = $1 and test_mode = $2 and key in ($3, $4)`;

/** One use of an Idempotency-Key. Live and test keys have their own, since they must not see each other's rows. */
export class Idempotent {
  readonly #holder: [ownerId: string, testMode: string];
  /** Older releases know a quoted key only with its quotes, so it is kept under both spellings. */
  readonly #spellings: [asSent: string, bare: string];
  readonly #fingerprint: string;

  constructor({ owner, test_mode, acting_user }: Caller, text: string, { entry, as }: Table, fields: object) {
    const bare = unquoted(text);
    if (bare.length < 1 || bare.length > 255) throw invalid('Idempotency-Key', 'must be 1 to 255 characters');
    this.#holder = [owner.id, String(test_mode)];
    this.#spellings = [text, bare];
    // The answer may be a row that a colleague must not see, so another user's request is never the same one.
    const request = as === 'user' ? [entry.name, fields, acting_user] : [entry.name, fields];
    this.#fingerprint = createHash('sha256')
      .update(stringifyExactly(request, withSortedFields))
      .digest('base64');
  }

  /** Goes before the insert. A repeat waits here until the original has ended, and then fails if that committed. */
  get claim(): Statement[] {
    return [...new Set(this.#spellings)].map((spelling) => ({
      text: 'select eco_private.claim_idempotency_key($1, $2, $3, $4)',
      values: [...this.#holder, spelling, this.#fingerprint],
    }));
  }

  /** Goes after it, so that the answer commits with the row. */
  get store(): Statement {
    const text = `update eco_private.idempotent_answers set answer = current_setting('eco.answer') where ${ITS_ROWS}`;
    return { text, values: [...this.#holder, ...this.#spellings] };
  }

  async findFirstUse(instance: Instance): Promise<FirstUse | undefined> {
    // A minute more than a claim allows, since one may just have found it.
    const text = `select fingerprint, answer from eco_private.idempotent_answers
      where ${ITS_ROWS} and created_at > now() - interval '24 hours 1 minute' order by created_at desc limit 1`;
    return (await quickQuery<FirstUse>(instance, text, [...this.#holder, ...this.#spellings]))[0];
  }

  /** The answer that the first use got, if that was the same request. */
  replay({ fingerprint, answer }: FirstUse): string {
    if (fingerprint === this.#fingerprint) return answer;
    const message = 'This Idempotency-Key was used for another request. Send the same body, or a new key';
    throw new NexusError(422, 'IDEMPOTENCY_KEY_REUSED', message);
  }
}
