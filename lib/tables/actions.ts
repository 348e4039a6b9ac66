import type { DeclaredTable } from '../app-config/check';
import { keyClaims } from '../as-key/with-key-owner';
import { forbidden } from '../base/errors';
import type { VerifiedKey } from '../base/verdicts';
import { claimSettings } from '../db/database';
import { sqlState } from '../db/failures';
import { appQuery } from '../db/pools';
import type { Statement } from '../db/time-limit';
import type { Catalogue } from './catalogue';
import type { Column, Table } from './describe';
import { explainFailure, noSuchRow, QUERY_SECONDS } from './failures';
import { Idempotent } from './idempotency';
import { cursorAt, readListing } from './listing';
import {
  checkReferences,
  deleteRow,
  getRow,
  insertRow,
  listRows,
  type Planned,
  updateRow,
} from './statements';
import { type Assignment, readValues } from './values';

export type Action = 'list' | 'get' | 'create' | 'update' | 'delete';

export const actionsOn = ({ write, delete: deletes }: DeclaredTable): Action[] => [
  'list',
  'get',
  ...(write ? (['create'] as const) : []),
  ...(write?.length ? (['update'] as const) : []),
  ...(deletes ? (['delete'] as const) : []),
];

/** What a route or a tool asks of a key, and charges. */
export const rulesOf = ({ name, cost, spend }: DeclaredTable, action: Action) => ({
  scopes: [`${name}.${action === 'list' || action === 'get' ? 'read' : 'write'}`],
  cost,
  spend: action === 'create' ? spend : undefined,
});

export const ownerTypeOf = ({ user }: DeclaredTable) => (user === undefined ? 'tenant' : 'user');

/** Why a key has no rows in a table, whatever its scopes. Postgres would only give it an empty list. */
export function misfit(entry: DeclaredTable, { owner, test_mode }: VerifiedKey) {
  const type = ownerTypeOf(entry);
  if (owner.type !== type) return forbidden(`Only ${type} keys reach ${entry.name}`, 'WRONG_OWNER');
  return test_mode && !entry.test ? forbidden(`Only live keys reach ${entry.name}`, 'WRONG_MODE') : undefined;
}

/** The same text of a value, whatever the server's own settings. */
const FORMATS = { TimeZone: 'UTC', DateStyle: 'ISO', IntervalStyle: 'iso_8601', extra_float_digits: '1' };

function actAs(key: VerifiedKey): Statement {
  const settings = Object.entries({
    ...FORMATS,
    ...claimSettings('eco_key_holder', keyClaims(key, 'eco_key_holder')),
  });
  const calls = settings.map(([name], nth) => `set_config('${name}', $${nth + 1}, true)`);
  return { text: `select ${calls.join(', ')}`, values: settings.map(([, value]) => value) };
}

interface Row {
  json: string;
  value: string | null;
  key: string;
}

/** One table, as one key reaches it. Each method takes one round trip, and gives JSON. */
export class Rows {
  private constructor(
    private readonly catalogue: Catalogue,
    private readonly table: Table,
    private readonly key: VerifiedKey,
  ) {}

  static async open(catalogue: Catalogue, entry: DeclaredTable, key: VerifiedKey): Promise<Rows> {
    const refusal = misfit(entry, key);
    if (refusal) throw refusal;
    return new Rows(catalogue, await catalogue.describe(entry), key);
  }

  async list(parameters: [string, string][]): Promise<string> {
    const listing = readListing(this.table, parameters);
    const found = await this.#run(listRows(this.table, listing));
    const page = found.slice(0, listing.limit);
    const last = found.length > page.length && page.at(-1);
    const cursor = last ? cursorAt(this.table, listing, [last.value, last.key]) : null;
    return `{"data":[${page.map(({ json }) => json).join()}],"next_cursor":${JSON.stringify(cursor)}}`;
  }

  get = (id: string) => this.#one(id, getRow(this.table, id));

  delete = (id: string) => this.#one(id, deleteRow(this.table, id));

  async update(id: string, fields: Record<string, unknown>): Promise<string> {
    const values = readValues(this.table, fields);
    if (values.length === 0) return this.get(id);
    return this.#one(id, updateRow(this.table, id, values), checkReferences(this.table, values));
  }

  async create(fields: Record<string, unknown>, idempotencyKey: string | null = null) {
    const { table, key } = this;
    const values = [...readValues(table, fields), ...this.#filledIn()];
    const [insert, checks] = [insertRow(table, values), checkReferences(table, values)];
    const once = idempotencyKey === null ? undefined : new Idempotent(key, idempotencyKey, table, fields);
    try {
      const [made] = await this.#run(insert, checks, once);
      if (!made) throw new Error(`A trigger on ${table.sql} dropped the new row`);
      return { json: made.json, replayed: false };
    } catch (error) {
      if (!once) throw error;
      return { json: await once.replay(this.catalogue.instance, error), replayed: true };
    }
  }

  #filledIn(): Assignment[] {
    const [{ entry, test }, owner] = [this.table, this.table.owner as Column];
    const id = this.key.owner.external_id ?? this.key.owner.user_id ?? '';
    if (!owner.type.accepts(id) || (owner.type.schema.format === 'uuid' && id !== id.toLowerCase()))
      throw forbidden(`This key's owner cannot have ${entry.name}`, 'WRONG_OWNER');
    return [[owner, id], ...(test ? [[test, String(this.key.test_mode)] as Assignment] : [])];
  }

  /** Another owner's row, a missing one and a malformed id are all the same. */
  async #one(id: string, statement: Planned, checks?: Statement[]): Promise<string> {
    const [row] = this.table.key.type.accepts(id) ? await this.#run(statement, checks) : [];
    if (!row) throw noSuchRow();
    return row.json;
  }

  async #run(statement: Planned, checks: Statement[] = [], once?: Idempotent): Promise<Row[]> {
    const asKey = [actAs(this.key), ...checks];
    const statements = once?.around(asKey, statement) ?? [...asKey, statement];
    const options = { limitMs: QUERY_SECONDS * 1000, repeatable: statement.text.startsWith('select') };
    try {
      return await appQuery<Row>(this.catalogue.instance, statements, options);
    } catch (error) {
      // The table may have changed since it was described.
      if (sqlState(error)?.startsWith('42')) this.catalogue.forget(this.table.entry);
      throw explainFailure(this.table, statement, error);
    }
  }
}
