import { createHash } from 'node:crypto';
import { invalid, NexusError } from '../base/errors';
import type { VerifiedKey } from '../base/verdicts';
import { sqlState } from '../db/failures';
import { quickQuery } from '../db/pools';
import type { Statement } from '../db/time-limit';
import type { Instance } from '../instance/instance';
import type { Table } from './describe';

const ALREADY_ANSWERED = 'NK002';

/** The order of an object's fields is no difference. */
const sorted = (_: string, value: unknown) =>
  value && typeof value === 'object' && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** One use of an Idempotency-Key. Live and test keys have their own, since they must not see each other's rows. */
export class Idempotent {
  readonly #name: string[];
  readonly #fingerprint: string;

  constructor({ owner, test_mode }: VerifiedKey, text: string, { entry }: Table, fields: object) {
    if (text.length < 1 || text.length > 255) throw invalid('Idempotency-Key', 'must be 1 to 255 characters');
    this.#name = [owner.id, String(test_mode), text];
    this.#fingerprint = createHash('sha256')
      .update(JSON.stringify([entry.name, fields], sorted))
      .digest('base64');
  }

  /**
   * Puts statements around an insert that runs as the key, so that the answer commits with the row. A repeat waits at
   * the first of them until the original has ended, and then fails if that committed.
   */
  around(asKey: Statement[], insert: Statement): Statement[] {
    const keep = `with made as (${insert.text}) select set_config('eco.answer', json, true) from made`;
    // It goes back to the key's role for any trigger that waits until the commit.
    const store = `update eco_private.idempotent_answers set answer = current_setting('eco.answer')
      where (owner_id, test_mode, key) = ($1, $2, $3) returning answer as json, set_config('role', 'eco_key_holder', true)`;
    return [
      {
        text: 'select eco_private.claim_idempotency_key($1, $2, $3, $4)',
        values: [...this.#name, this.#fingerprint],
      },
      ...asKey,
      { text: keep, values: insert.values },
      { text: `select set_config('role', 'none', true)`, values: [] },
      { text: store, values: this.#name },
    ];
  }

  /** The first answer, if `error` says that there is one. Otherwise it throws. */
  async replay(instance: Instance, error: unknown): Promise<string> {
    if (sqlState(error) !== ALREADY_ANSWERED) throw error;
    const text =
      'select fingerprint, answer from eco_private.idempotent_answers where (owner_id, test_mode, key) = ($1, $2, $3)';
    const [first] = await quickQuery<{ fingerprint: string; answer: string }>(instance, text, this.#name);
    if (!first) throw error;
    if (first.fingerprint === this.#fingerprint) return first.answer;
    const message = 'This Idempotency-Key was used for another request. Send the same body, or a new key';
    throw new NexusError(422, 'IDEMPOTENCY_KEY_REUSED', message);
  }
}
