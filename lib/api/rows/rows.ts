import { NexusError } from '../../platform/base/errors';
import type { Statement } from '../../platform/db/statement';
import type { Instance } from '../../platform/instance/instance';
import type { Bill } from '../../verdict/guard/bill';
import type { QueryParameter } from '../endpoints/endpoint';
import type { People } from '../people/people';
import { plan, type Planned } from '../tables/sql';
import { checkGuards, checkInserted, checkOneRow, isStillThere, wasTakenByTrigger } from './checks';
import { explainFailure, noSuchRow, userMayNot } from './failures';
import { filledIn } from './filled-in';
import { Idempotent, isAlreadyAnswered } from './idempotency';
import type { Id } from './ids';
import { cursorAt, readListing } from './listing';
import { checkCursor, listRows } from './page';
import { checkReferences, isToUsers } from './reference-checks';
import { deleteRow, getRow, insertRow, type Reach, updateRow } from './statements';
import type { Transact, Work } from './transaction';
import { type Assignment, readValues, withoutUnchanged } from './values';

interface Row {
  /** Null for a row of a list that did not fit in the page. */
  json: string | null;
  value: string | null;
  key: string;
}

interface Write extends Omit<Work, 'main'> {
  main: Planned;
  values?: Assignment[];
}

export interface Surroundings {
  instance: Instance;
  people: People;
  transact: Transact;
}

/** One table, as one key reaches it. Each method takes one round trip, and gives JSON. */
export class Rows {
  constructor(
    readonly reach: Reach,
    private readonly surroundings: Surroundings,
  ) {}

  async list(parameters: QueryParameter[]): Promise<string> {
    const { reach } = this;
    const listing = readListing(reach.table, parameters);
    const found = await this.#read(listRows(reach, listing), checkCursor(reach, listing));
    const page = found.slice(0, listing.limit).filter(({ json }) => json !== null);
    const last = found.length > page.length && page.at(-1);
    const cursor = last ? cursorAt(reach.table, listing, last.value, last.key) : null;
    return `{"data":[${page.map(({ json }) => json).join()}],"next_cursor":${JSON.stringify(cursor)}}`;
  }

  async get(id: Id): Promise<string> {
    const [row] = await this.#read(getRow(this.reach, id));
    if (!row?.json) throw noSuchRow();
    return row.json;
  }

  async update(id: Id, fields: Record<string, unknown>): Promise<string> {
    const values = await this.#changes(id, fields);
    if (values.length === 0) return this.get(id);
    const json = await this.#change('change', id, updateRow(this.reach, id, values), values);
    return json ?? this.get(id);
  }

  async delete(id: Id): Promise<void> {
    await this.#change('delete', id, deleteRow(this.reach, id));
  }

  /** `bill` is for a table that has a `spend`. */
  async create(fields: Record<string, unknown>, bill?: Bill, idempotencyKey: string | null = null) {
    const { table, key } = this.reach;
    const values = [...readValues(table, 'create', fields), ...filledIn(this.reach)];
    const once = idempotencyKey === null ? undefined : new Idempotent(key, idempotencyKey, table, fields);
    const insert = async (charge?: Statement) => {
      const { rows, after } = await this.#write({
        opening: once?.claim,
        main: insertRow(this.reach, values),
        values,
        after: [checkInserted(table)],
        closing: [once?.store, charge].filter((statement) => statement !== undefined),
      });
      return { result: rows[0]?.json as string, counts: after.at(-1) as string };
    };

    let refusal: unknown;
    try {
      const json = bill ? await bill.pay(insert) : (await insert()).result;
      if (json !== undefined) return { json, replayed: false };
      // The guard answers with the bill's own refusal.
      refusal = new NexusError(429, 'QUOTA_EXCEEDED', 'A limit has no room for this row');
    } catch (error) {
      if (!isAlreadyAnswered(error)) throw error;
      refusal = error;
    }
    // A window in Redis refuses before Postgres can tell that this is a repeat.
    const first = await once?.findFirstUse(this.surroundings.instance);
    if (!once || !first) throw refusal;
    bill?.waive();
    // Nothing has run as the user yet, who may have left since the first answer.
    if (table.as === 'user') await this.#read(plan(() => 'select'));
    return { json: once.replay(first), replayed: true };
  }

  /** The row is read only if a value is refused, to see whether it holds that value already. */
  async #changes(id: Id, fields: Record<string, unknown>): Promise<Assignment[]> {
    const { table } = this.reach;
    try {
      return readValues(table, 'update', fields);
    } catch (refusal) {
      const json = await this.get(id).catch(() => undefined);
      if (json === undefined) throw refusal;
      return readValues(table, 'update', withoutUnchanged(table, fields, json));
    }
  }

  /** Gives no JSON if a trigger took the write upon itself. */
  async #change(verb: 'change' | 'delete', id: Id, main: Planned, values?: Assignment[]) {
    const { reach } = this;
    const checks = [wasTakenByTrigger(reach.table, main.text.startsWith('delete') ? 'delete' : 'update')];
    if (reach.table.as === 'user') checks.push(isStillThere(reach, id));
    const { rows, after } = await this.#write({
      before: checkOneRow(reach, id),
      main,
      values,
      after: checks,
    });
    const [wasTaken, isThere] = checks.map((_, place) => after[place] === 't');
    if (rows.length > 0 || wasTaken) return rows[0]?.json;
    throw isThere ? userMayNot(`${verb} this row`) : noSuchRow();
  }

  // Our policies are checked after the statement, whose locks then keep them as it found them. A check before it would
  // miss a migration that the statement had to wait for.

  async #read(main: Planned, checks: Statement[] = []): Promise<Row[]> {
    return (await this.#run({ main, after: [...checkGuards([this.reach.table]), ...checks] })).rows;
  }

  /** They are checked before a write too, whose errors would tell of other owners' rows. */
  async #write({ before = [], after, closing = [], values = [], ...write }: Write) {
    const { table } = this.reach;
    const members = table.references.some(isToUsers) ? await this.surroundings.people.members() : undefined;
    const references = checkReferences(this.reach, values, members);
    const guards = checkGuards([table, ...references.guarded]);
    return this.#run({
      ...write,
      before: [...guards, ...before, ...references.asKey],
      after: [...after, ...guards],
      closing: [...references.asUs, ...closing],
    });
  }

  async #run(work: Work & { main: Planned }) {
    const { instance, transact } = this.surroundings;
    try {
      const { rows, after } = await transact(work);
      return { rows: rows as Row[], after };
    } catch (error) {
      throw await explainFailure(instance, this.reach.table, work.main, error);
    }
  }
}
