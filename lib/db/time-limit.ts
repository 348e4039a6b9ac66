import type { EventEmitter } from 'node:events';
import pg from 'pg';

// The limits are set for each transaction. A pooler refuses or ignores them as start-up parameters, and would
// hand a session's settings on to its next client.

/** The part of pg's Query that its client drives, which its types leave out. */
interface DrivenQuery extends pg.Submittable {
  handleDataRow(message: unknown): void;
  handleCommandComplete(message: unknown, connection: pg.Connection): void;
}

type Callback = (error: Error | null, result: pg.QueryResult) => void;
const Query = pg.Query as unknown as new (config: object, callback: Callback) => DrivenQuery;

export interface Statement {
  text: string;
  values: (string | null)[];
}

/** Several statements in one write and before one Sync, which makes them one transaction and one round trip. */
class PipelinedQuery extends Query {
  #finished = 0;

  /** Only the last statement's rows are read. */
  constructor(
    private readonly before: Statement[],
    last: pg.QueryConfig,
    callback: Callback,
  ) {
    super({ ...last, queryMode: 'extended' }, callback);
  }

  override submit = (connection: pg.Connection) => {
    // pg's socket for Cloudflare Workers cannot be corked.
    connection.stream.cork?.();
    for (const { text, values } of this.before) {
      connection.parse({ name: '', text, types: [] }, true);
      connection.bind({ values }, true);
      connection.execute({}, true);
    }
    (Query.prototype as DrivenQuery).submit.call(this, connection);
    connection.stream.uncork?.();
  };

  override handleDataRow(message: unknown): void {
    if (this.#finished >= this.before.length) super.handleDataRow(message);
  }

  override handleCommandComplete(message: unknown, connection: pg.Connection): void {
    if (this.#finished++ >= this.before.length) super.handleCommandComplete(message, connection);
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

/** Runs a statement, after any that are `before` it, in a transaction of their own. Postgres cancels each after `limitMs`. */
export function queryWithin(
  client: pg.ClientBase,
  config: pg.QueryConfig,
  limitMs: number,
  before: Statement[] = [],
) {
  const limit = { text: `select set_config('statement_timeout', '${limitMs}', true)`, values: [] };
  return new Promise<pg.QueryResult>((resolve, reject) => {
    const settle: Callback = (error, rows) =>
      error ? afterRollback(client, error, () => reject(error)) : resolve(rows);
    client.query(new PipelinedQuery([limit, ...before], config, settle));
  });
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
