import pg from 'pg';
import { explainDatabaseFailure } from '../base/connection-advice';
import { mayHaveHappened, NexusError, unavailable } from '../base/errors';
import { QUIET_MS, withDeadline } from '../concurrency/deadline';
import type { Logger } from '../instance/log';
import { type DatabaseAddress, driverOptions } from './address';
import { asOutage, type Author, isConnectionLost, sqlState } from './failures';
import {
  beginWithin,
  type Company,
  type PipelinedResult,
  queryThenCheck,
  queryWithin,
  WRONG_LEVEL,
} from './time-limit';

export interface PoolOptions extends DatabaseAddress {
  log: Logger;
  size: number;
  connectTimeoutMs: number;
  /** When Postgres cancels a statement. */
  timeoutMs: number;
}

export interface QueryOptions extends Company {
  /** It may be run a second time, when its connection turns out to be dead. */
  repeatable?: boolean;
  /** Sooner than the pool's timeout. */
  limitMs?: number;
  author?: Author;
}

export interface SessionOptions {
  /** They go with the `begin`, and last as long as the transaction. */
  settings?: Record<string, string>;
  /** SQL that follows each statement of the transaction, and fails it by raising an error. */
  check?: string | undefined;
  /** Who writes its statements. The default is us. */
  author?: Author;
}

const MAX_IDLE_MS = 60_000;
/** How long a quiet connection has to answer before it is taken for dead. It leaves a step time to try again. */
const PATIENCE_MS = 1000;
/** How long after its timeout a statement is given up, should Postgres not even report that. */
const GRACE_MS = 500;
const BEGIN = /^(begin|start transaction)\b/;

const END = /^(commit|rollback)$/;
/** A wait for a lock ran out, or a statement's time. The connection is none the worse. */
const GAVE_UP = /^(55P03|57014)$/;

interface Sending {
  repeatable: boolean;
  author?: Author | undefined;
  /** It is a whole transaction, and so leaves none open if it fails. */
  endsItself?: boolean;
}

type Send<Result> = (client: pg.PoolClient) => Promise<Result>;

/** pg would wait for a dead peer's goodbye, and keep the process alive meanwhile. */
const cut = (client: pg.PoolClient) => void (client as unknown as pg.Client).connection.stream.destroy();

/** Connections that may have died unnoticed while idle. Every failure to reach Postgres is thrown as a 503. */
export class Pool {
  readonly #pool: pg.Pool;
  readonly #log: Logger;
  readonly #timeoutMs: number;
  /** By the wall clock: timers and the monotonic clock may stand still while an instance is suspended. */
  readonly #released = new WeakMap<pg.PoolClient, { at: number; losses: number }>();
  readonly #open = new Set<pg.PoolClient>();
  #losses = 0;
  /** Whether the role's default level of isolation has turned out not to be ours. */
  #setsLevel = false;

  constructor({ log, size, connectTimeoutMs, timeoutMs, ...address }: PoolOptions) {
    this.#log = log;
    this.#timeoutMs = timeoutMs;
    this.#pool = new pg.Pool({
      ...driverOptions(address),
      application_name: 'nexus-keys',
      max: size,
      connectionTimeoutMillis: connectTimeoutMs,
      keepAlive: true,
      idleTimeoutMillis: MAX_IDLE_MS,
      allowExitOnIdle: true,
    });
    // Unhandled, either event would end the process. A client in use also fails its query, which reports it.
    this.#pool.on('error', (err) => {
      // In a Worker, closing a socket fails the read that was waiting on it.
      if (!this.#pool.ending) log.warn({ err }, 'Lost an idle database connection');
    });
    this.#pool.on('connect', (client) => {
      this.#open.add(client);
      client.on('error', () => undefined).once('end', () => this.#open.delete(client));
    });
  }

  async query(text: string, values: unknown[], options: QueryOptions = {}): Promise<PipelinedResult> {
    const { repeatable = false, limitMs = Infinity, author } = options;
    const sendOnce: Send<PipelinedResult> = (client) =>
      queryWithin(client, { text, values }, Math.min(limitMs, this.#timeoutMs), options, this.#setsLevel);
    const send: Send<PipelinedResult> = (client) =>
      sendOnce(client).catch((error: unknown) => {
        if (sqlState(error) !== WRONG_LEVEL) throw error;
        this.#setsLevel = true;
        return sendOnce(client);
      });
    const { client, result } = await this.#start(send, { repeatable, author, endsItself: true });
    this.#release(client);
    return result;
  }

  /** What Kysely takes for a connection. It holds a real one only from a `begin` until its release. */
  session({ settings, check, author = 'us' }: SessionOptions = {}) {
    let held: pg.PoolClient | undefined;
    // Kysely would roll back on a dead connection, wait out another timeout, and return it to the pool.
    let outage: unknown;
    const query = async (text: string, values: unknown[]) => {
      if (outage instanceof NexusError) throw outage;
      if (held) {
        const sent: Promise<unknown> =
          check && !END.test(text) ? queryThenCheck(held, text, values, check) : held.query(text, values);
        return this.#inTime(sent).catch((cause: unknown) => {
          const lost = isConnectionLost(cause);
          if (lost) this.#losses++;
          throw (outage = lost && text === 'commit' ? mayHaveHappened(cause) : asOutage(cause, author));
        });
      }
      if (!BEGIN.test(text)) return this.query(text, values);
      // The app's own transactions keep the level that it chose for its role.
      const begin = text === 'begin' && author === 'us' ? 'begin isolation level read committed' : text;
      const begun = await this.#start((client) => beginWithin(client, begin, this.#timeoutMs, settings), {
        repeatable: true,
      }).catch((error: unknown) => {
        throw (outage = error);
      });
      held = begun.client;
      return begun.result;
    };
    return { query, release: () => held && this.#release(held, outage) };
  }

  /** Waits for the connections in use. After `withinMs` it cuts them, and rejects. */
  async end(withinMs: number): Promise<void> {
    try {
      await withDeadline(this.#pool.end(), withinMs, 'Postgres');
    } catch (error) {
      this.#open.forEach(cut);
      throw error;
    }
  }

  /** Finds a connection that works and sends it a first statement. The caller releases it. */
  async #start<Result>(send: Send<Result>, { repeatable, author, endsItself }: Sending) {
    for (let attempt = 1; ; attempt++) {
      const { client, idleMs } = await this.#checkOut();
      const quiet = attempt === 1 && idleMs !== undefined && idleMs > QUIET_MS;
      const giveUpAt = performance.now() + this.#timeoutMs;
      let harmless = true;
      try {
        // A lost reply looks like a lost request, so what must not run twice goes only where we just heard back.
        if (quiet && !repeatable) await withDeadline(client.query('select'), PATIENCE_MS, 'Postgres');
        harmless = repeatable;
        const result = await this.#inTime(send(client), quiet && repeatable ? PATIENCE_MS : undefined);
        return { client, result };
      } catch (cause) {
        const [error, lost] = [asOutage(cause, author), isConnectionLost(cause)];
        if (lost) this.#losses++;
        const isSound = endsItself && GAVE_UP.test(sqlState(cause) ?? '');
        this.#release(client, isSound ? undefined : error);
        if (lost && !harmless && author === 'app') throw mayHaveHappened(cause);
        const wasStale = lost && attempt === 1 && idleMs !== undefined;
        if (!wasStale || !harmless || performance.now() > giveUpAt) throw error;
        this.#log.debug({ err: cause }, 'A database connection had gone stale: trying a fresh one');
      }
    }
  }

  /** A new connection has no `idleMs`. */
  async #checkOut(): Promise<{ client: pg.PoolClient; idleMs?: number }> {
    for (;;) {
      const client = await this.#connect();
      const released = this.#released.get(client);
      if (!released) return { client };
      const idleMs = Math.abs(Date.now() - released.at);
      // Whatever killed one connection is likely to have killed all that were idle beside it.
      if (released.losses === this.#losses && idleMs <= MAX_IDLE_MS) return { client, idleMs };
      this.#discard(client);
    }
  }

  async #connect(): Promise<pg.PoolClient> {
    try {
      return await this.#pool.connect();
    } catch (cause) {
      throw unavailable(new Error(explainDatabaseFailure(cause), { cause }));
    }
  }

  #inTime<T>(work: Promise<T>, ms = this.#timeoutMs + GRACE_MS): Promise<T> {
    return withDeadline(work, ms, 'Postgres');
  }

  #release(client: pg.PoolClient, failure?: unknown): void {
    if (failure instanceof NexusError) return this.#discard(client);
    this.#released.set(client, { at: Date.now(), losses: this.#losses });
    client.release();
  }

  #discard(client: pg.PoolClient): void {
    client.release(true);
    cut(client);
  }
}
