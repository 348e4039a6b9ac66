import type { EventEmitter } from 'node:events';
import pg from 'pg';
import type { Statement } from './statement';

// The limits are set for each transaction. A pooler refuses or ignores them as start-up parameters, and would
// hand a session's settings on to its next client.

interface DataRow {
  fields: (string | null)[];
}

/** The part of pg's Query that its client drives, which its types leave out. It is no public API, so pg is pinned. */
interface DrivenQuery extends pg.Submittable {
  _getRows(connection: pg.Connection): void;
  handleDataRow(message: DataRow): void;
  handleCommandComplete(message: unknown, connection: pg.Connection): void;
}

type Callback = (error: Error | null, result: pg.QueryResult) => void;
const Query = pg.Query as unknown as new (config: object, callback: Callback) => DrivenQuery;

/** What goes with a statement, in the same transaction and round trip. */
export interface Company {
  before?: Statement[];
  after?: Statement[];
}

/** `after` has the first value that each statement after the main one gave, as text. */
export type PipelinedResult = pg.QueryResult & { after: (string | null | undefined)[] };

function send(connection: pg.Connection, statements: Statement[]): void {
  for (const { text, values } of statements) {
    connection.parse({ name: '', text, types: [] }, true);
    connection.bind({ values }, true);
    connection.execute({}, true);
  }
}

/** Several statements in one write and before one Sync, which makes them one transaction and one round trip. */
class PipelinedQuery extends Query {
  readonly valuesAfter: PipelinedResult['after'] = [];
  readonly #after: Statement[];
  readonly #before: Statement[];
  /** The statement that is being answered, where the main one is 0. */
  #place: number;

  constructor(main: pg.QueryConfig, { before = [], after = [] }: Company, callback: Callback) {
    super({ ...main, queryMode: 'extended' }, callback);
    [this.#before, this.#after, this.#place] = [before, after, 0 - before.length];
  }

  override submit = (connection: pg.Connection) => {
    // pg's socket for Cloudflare Workers cannot be corked.
    connection.stream.cork?.();
    send(connection, this.#before);
    (Query.prototype as DrivenQuery).submit.call(this, connection);
    connection.stream.uncork?.();
  };

  /** pg's last step in sending its statement, which would have the Sync follow at once. */
  override _getRows(connection: pg.Connection): void {
    connection.execute({}, true);
    send(connection, this.#after);
    connection.sync();
  }

  get ranAll(): boolean {
    return this.#after.length === 0 || this.#place > this.#after.length;
  }

  override handleDataRow(message: DataRow): void {
    if (this.#place === 0) super.handleDataRow(message);
    if (this.#place > 0) this.valuesAfter[this.#place - 1] ??= message.fields[0];
  }

  override handleCommandComplete(message: unknown, connection: pg.Connection): void {
    if (this.#place++ === 0) super.handleCommandComplete(message, connection);
  }
}

/**
 * pg reports a failed statement before Postgres has finished answering. Closing the connection then resets it, which
 * ends the process of `wrangler dev`.
 */
function afterRollback(client: EventEmitter, error: Error, then: () => void): void {
  if (!(error instanceof pg.DatabaseError) || error.severity !== 'ERROR') return then();
  function done() {
    client.off('drain', done).off('end', done);
    then();
  }
  client.on('drain', done).on('end', done);
}

function pipeline(client: pg.ClientBase, main: pg.QueryConfig, company: Company) {
  return new Promise<PipelinedResult>((resolve, reject) => {
    const query: PipelinedQuery = new PipelinedQuery(main, company, (error, result) => {
      if (error) afterRollback(client, error, () => reject(error));
      // If a later pg no longer called `_getRows`, the checks that follow a statement would be dropped in silence.
      else if (!query.ranAll)
        reject(new Error('This version of pg did not send all the statements of a transaction'));
      else resolve(Object.assign(result, { after: query.valuesAfter }));
    });
    client.query(query);
  });
}

// Our SQL waits for a lock and then reads what its holder wrote, which only read committed allows. A role may have a
// stricter level as its default.

/** This does nothing at read committed, and fails with WRONG_LEVEL at any other, since it comes too late to change it. */
const CHECK_LEVEL = `set_config('transaction_isolation', 'read committed', true)`;
export const WRONG_LEVEL = '25001';

/**
 * This does change it, and only for the transaction. It is sent only where it is needed, because Supavisor can be told
 * to refuse a SET, and Postgres logs a warning for a SET LOCAL or SET TRANSACTION with no BEGIN.
 */
const SET_LEVEL = { text: `set transaction_isolation = 'read committed'`, values: [] };

/** Runs a statement and its company in a transaction of their own. Postgres cancels each after `limitMs`. */
export function queryWithin(
  client: pg.ClientBase,
  main: pg.QueryConfig,
  limitMs: number,
  { before = [], after }: Company = {},
  setsLevel = false,
) {
  const limit = {
    text: `select set_config('statement_timeout', '${limitMs}', true), ${CHECK_LEVEL}`,
    values: [],
  };
  return pipeline(client, main, { before: [...(setsLevel ? [SET_LEVEL] : []), limit, ...before], after });
}

/** Runs a statement of an open transaction and then `check`, in one round trip. If either fails, there is no result. */
export async function queryThenCheck(client: pg.ClientBase, text: string, values: unknown[], check: string) {
  if (values.length > 0) return pipeline(client, { text, values }, { after: [{ text: check, values: [] }] });
  // A text with no parameters may hold any number of statements, and may end in a comment.
  const results = [await client.query(`${text}\n;${check}`)].flat();
  return results.length === 2 ? (results[0] as pg.QueryResult) : { command: '', rowCount: null, rows: [] };
}

/** Begins a transaction that Postgres ends if a statement, or the pause between two, lasts `limitMs`. `settings` last as long as it does. */
export async function beginWithin(
  client: pg.ClientBase,
  begin: string,
  limitMs: number,
  settings: Record<string, string> = {},
) {
  // As literals, because a text of several statements, which takes one round trip, can have no parameters.
  const sets = Object.entries(settings).map(
    ([name, value]) => `; select set_config('${name}', ${pg.escapeLiteral(value)}, true)`,
  );
  const results = await client.query(
    `${begin}; set local statement_timeout = ${limitMs}; set local idle_in_transaction_session_timeout = ${limitMs}${sets.join('')}`,
  );
  return (results as unknown as [pg.QueryResult])[0];
}
