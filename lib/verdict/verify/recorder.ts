import { setTimeout as sleep } from 'node:timers/promises';
import { Batcher } from '../../platform/concurrency/batcher';
import { withDeadline } from '../../platform/concurrency/deadline';
import { isDataError } from '../../platform/db/failures';
import { LANES, quickQuery } from '../../platform/db/pools';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { logEntry, type LogRow } from './log-row';
import { batchNumbers } from './writers';

interface Entry {
  row: LogRow;
  touchesKey: boolean;
}

/** Past this many unwritten rows, new requests are turned away rather than answered unrecorded. */
const MAX_BACKLOG = 10_000;
const RETRY_MS = 250;

/**
 * Writes the request log in batches. A batch that fails is sent again, under the same number, until Postgres
 * takes it; Postgres ignores a number that it has seen, so a lost reply does not count anything twice.
 */
class Recorder {
  readonly #nextBatch = batchNumbers();
  readonly #batcher: Batcher<Entry, void>;
  #closed = false;

  constructor(private readonly instance: Instance) {
    this.#batcher = new Batcher({
      name: 'record',
      metrics: instance.metrics,
      run: (entries: Entry[], lane) => this.#write(entries, lane),
      lanes: LANES,
      blamesItem: isDataError,
      // Bounded by `hasRoom` instead: a request that was let in must get its row, however late.
      neverDrops: true,
    });
  }

  get hasRoom(): boolean {
    return this.#batcher.size < MAX_BACKLOG;
  }

  /** Resolves when the row is committed. If that takes too long it rejects, and the row is still written later. */
  record(row: LogRow, touchesKey: boolean): Promise<void> {
    return this.#batcher.add({ row, touchesKey });
  }

  idle(): Promise<void> {
    return this.#batcher.idle();
  }

  async close(): Promise<void> {
    await withDeadline(this.idle(), 5000, 'Postgres').catch((err: unknown) => {
      this.instance.log.error({ err, rows: this.#batcher.size }, 'Stopping with request log rows unwritten');
    });
    this.#closed = true;
  }

  async #write(entries: Entry[], lane: number): Promise<void[]> {
    const rows = entries.map((entry) => logEntry(entry.row));
    const touched = new Set(entries.filter((entry) => entry.touchesKey).map((entry) => entry.row.key_id));
    const values = [...this.#nextBatch(lane), rows, [...touched]];
    for (let attempt = 1; !this.#closed; attempt++) {
      try {
        await quickQuery(this.instance, 'select eco_private.log_requests($1, $2, $3, $4)', values);
        return [];
      } catch (err) {
        // One more try even then: a row routed to the default partition fails if its day's is attached meanwhile.
        if (attempt > 1 && isDataError(err)) throw err;
        if (attempt === 2)
          this.instance.log.warn({ err }, 'Cannot write the request log: holding rows and retrying');
        if (attempt > 1) await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    throw new Error('The request log is closed');
  }
}

export const recorderOf = instancePart('recorder', (instance) => new Recorder(instance));
