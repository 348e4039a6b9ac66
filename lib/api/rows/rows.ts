import { forbidden, NexusError } from '../../platform/base/errors';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { sqlState } from '../../platform/db/failures';
import type { Statement } from '../../platform/db/statement';
import type { Bill } from '../../verdict/guard/bill';
import type { QueryParameter } from '../endpoints/endpoint';
import type { TableCache } from '../tables/cache';
import { checkGuards, checkInserted, checkOneRow, checkReferences, wasTakenByTrigger } from './checks';
import { served, type Table } from '../tables/table';
import { explainFailure, noSuchRow } from './failures';
import { Idempotent, isAlreadyAnswered } from './idempotency';
import { cursorAt, readListing } from './listing';
import { checkCursor, listRows } from './page';
import { deleteRow, getRow, insertRow, type Planned, updateRow } from './statements';
import { transact, type Work } from './transaction';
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

/** One table, as one key reaches it. Each method takes one round trip, and gives JSON. */
export class Rows {
  constructor(
    private readonly tables: TableCache,
    private readonly table: Table,
    private readonly key: VerifiedKey,
  ) {}

  async list(parameters: QueryParameter[]): Promise<string> {
    const { table } = this;
    const listing = readListing(table, parameters);
    const found = await this.#read(listRows(table, listing), checkCursor(table, listing));
    const page = found.slice(0, listing.limit).filter(({ json }) => json !== null);
    const last = found.length > page.length && page.at(-1);
    const cursor = last ? cursorAt(table, listing, last.value, last.key) : null;
    return `{"data":[${page.map(({ json }) => json).join()}],"next_cursor":${JSON.stringify(cursor)}}`;
  }

  async get(id: string): Promise<string> {
    const [row] = await this.#read(getRow(this.table, this.#checked(id)));
    if (!row?.json) throw noSuchRow();
    return row.json;
  }

  async update(id: string, fields: Record<string, unknown>): Promise<string> {
    const values = await this.#changes(id, fields);
    if (values.length === 0) return this.get(id);
    const json = await this.#change('update', id, updateRow(this.table, this.#checked(id), values), values);
    return json ?? this.get(id);
  }

  async delete(id: string): Promise<void> {
    await this.#change('delete', id, deleteRow(this.table, this.#checked(id)));
  }

  /** `bill` is for a table that has a `spend`. */
  async create(fields: Record<string, unknown>, bill?: Bill, idempotencyKey: string | null = null) {
    const { table, key } = this;
    const values = [...readValues(table, 'create', fields), ...this.#filledIn()];
    const once = idempotencyKey === null ? undefined : new Idempotent(key, idempotencyKey, table, fields);
    const insert = async (charge?: Statement) => {
      const { rows, after } = await this.#write({
        opening: once?.claim,
        main: insertRow(table, values),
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
    const first = await once?.findFirstUse(this.tables.instance);
    if (!once || !first) throw refusal;
    bill?.waive();
    return { json: once.replay(first), replayed: true };
  }

  /** The row is read only if a value is refused, to see whether it holds that value already. */
  async #changes(id: string, fields: Record<string, unknown>): Promise<Assignment[]> {
    try {
      return readValues(this.table, 'update', fields);
    } catch (refusal) {
      const json = await this.get(id).catch(() => undefined);
      if (json === undefined) throw refusal;
      return readValues(this.table, 'update', withoutUnchanged(this.table, fields, json));
    }
  }

  #filledIn(): Assignment[] {
    const { table, key } = this;
    const owner = served(table, table.owner);
    const id = key.owner.external_id ?? key.owner.user_id ?? '';
    // Postgres would store it in lower case, which is another tenant's id.
    const isUuidInCapitals = owner.type.schema.format === 'uuid' && id !== id.toLowerCase();
    if (!owner.type.accepts(id) || isUuidInCapitals)
      throw forbidden(`This key's owner cannot have ${table.entry.name}`, 'WRONG_OWNER');
    const values: Assignment[] = [[owner, id]];
    if (table.test) values.push([served(table, table.test), String(key.test_mode)]);
    return values;
  }

  /** Another owner's row, a missing one and a malformed id are all the same. */
  #checked(id: string): string {
    if (!this.table.key.type.accepts(id)) throw noSuchRow();
    return id;
  }

  /** Gives no JSON if a trigger took the write upon itself. */
  async #change(event: 'update' | 'delete', id: string, main: Planned, values?: Assignment[]) {
    const { rows, after } = await this.#write({
      before: checkOneRow(this.table, id),
      main,
      values,
      after: [wasTakenByTrigger(this.table, event)],
    });
    if (rows.length === 0 && after[0] !== 't') throw noSuchRow();
    return rows[0]?.json;
  }

  // Our policies are checked after the statement, whose locks then keep them as it found them. A check before it would
  // miss a migration that the statement had to wait for.

  async #read(main: Planned, checks: Statement[] = []): Promise<Row[]> {
    return (await this.#run({ main, after: [checkGuards([this.table]), ...checks] })).rows;
  }

  /** They are checked before a write too, whose errors would tell of other owners' rows. */
  #write({ before = [], after, values = [], ...write }: Write) {
    const { checks, targets } = checkReferences(this.table, values);
    const guards = checkGuards([this.table, ...targets]);
    return this.#run({ ...write, before: [guards, ...before, ...checks], after: [...after, guards] });
  }

  async #run(work: Work & { main: Planned }) {
    const { instance } = this.tables;
    try {
      const { rows, after } = await transact(instance, this.key, work);
      return { rows: rows as Row[], after };
    } catch (error) {
      // The table may have changed since it was described.
      if (sqlState(error)?.startsWith('42')) this.tables.doubt(this.table.entry);
      throw await explainFailure(instance, this.table, work.main, error);
    }
  }
}
