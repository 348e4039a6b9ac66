import type { Id } from '../../lib/api/rows/ids';
import { detailsOf, type InspectedRelation } from '../../lib/api/tables/inspect';
import { type ForeignKey, isRequired } from '../../lib/api/tables/relation';
import type { ServedColumn, Table } from '../../lib/api/tables/table';
import type { Caller } from '../../lib/platform/base/verdicts';
import { sampleOf } from './samples';
import type { Trial } from './trial';

export type Row = Record<string, unknown>;
export type TriedTable = Table & InspectedRelation;

export const idOf = ({ key }: Table, row: Row): Id => key.map(({ field }) => String(row[field]));

/** Makes up the bodies of creates, and the rows that they must point at. */
export class NewRows {
  constructor(
    private readonly trial: Trial,
    private readonly tables: TriedTable[],
    private readonly key: Caller,
  ) {}

  /** The first row that the key can read, if there is one. */
  async existing(table: Table): Promise<Row | undefined> {
    const rows = await this.trial.rowsOf(table, this.key);
    return (JSON.parse(await rows.list([['limit', '1']])) as { data: Row[] }).data[0];
  }

  /**
   * Tries a body of only the required fields, then one with every field, and then one that is like an existing row.
   * If all are refused, it throws the first refusal. `within` are the tables that are waiting for this row.
   */
  async create(table: TriedTable, within: Table[] = []): Promise<Row> {
    const rows = await this.trial.rowsOf(table, this.key);
    const columns = table.methods.create?.columns ?? [];
    const send = async (body: Row) => JSON.parse((await rows.create(body)).json) as Row;
    const bodies = [
      () => this.#bodyOf(table, columns.filter(isRequired), within),
      () => this.#bodyOf(table, columns, within),
      () => this.#bodyLikeExisting(table, columns, within),
    ];
    const refusals: unknown[] = [];
    for (const makeBody of bodies) {
      try {
        return await send(await makeBody());
      } catch (refusal) {
        refusals.push(refusal);
      }
    }
    throw refusals[0];
  }

  sampleFor(table: TriedTable, column: ServedColumn): unknown {
    return sampleOf(column, detailsOf(table, column).checks, isUnique(table, column));
  }

  async #bodyOf(table: TriedTable, columns: ServedColumn[], within: Table[]): Promise<Row> {
    const body: Row = {};
    const referring = new Set<string>();
    for (const foreignKey of table.foreignKeys) {
      const own = columns.filter(({ name }) => foreignKey.pairs.some(({ from }) => from === name));
      if (own.length === 0) continue;
      const target = await this.#targetOf(foreignKey, [...within, table]).catch(() => undefined);
      for (const column of own) {
        referring.add(column.name);
        const value = target?.[foreignKey.pairs.find(({ from }) => from === column.name)?.to.name ?? ''];
        if (value !== undefined) body[column.field] = value;
      }
    }
    for (const column of columns.filter(({ name }) => !referring.has(name)))
      body[column.field] = this.sampleFor(table, column);
    return body;
  }

  async #bodyLikeExisting(table: TriedTable, columns: ServedColumn[], within: Table[]): Promise<Row> {
    const [body, existing = {}] = [await this.#bodyOf(table, columns, within), await this.existing(table)];
    for (const column of columns) {
      if (!isUnique(table, column) && Object.hasOwn(existing, column.field))
        body[column.field] = existing[column.field];
    }
    return body;
  }

  /** A row for a foreign key to point at, by its columns' own names. A new one is best, since no other row has it. */
  async #targetOf({ target, pairs }: ForeignKey, within: Table[]): Promise<Row | undefined> {
    if (target === 'auth.users') return { id: this.key.acting_user };
    const listed = this.tables.find(({ sql }) => sql === target);
    if (listed && (listed.ownerType ?? this.key.owner.type) === this.key.owner.type) {
      const mayCreate = listed.methods.create && listed.unfilled.length === 0 && !within.includes(listed);
      const made = mayCreate ? await this.create(listed, within).catch(() => undefined) : undefined;
      const row = made ?? (await this.existing(listed));
      return (
        row && Object.fromEntries(listed.methods.read.columns.map(({ name, field }) => [name, row[field]]))
      );
    }
    const shown = pairs.map(({ to }) => to.sql).join(', ');
    const { rows } = await this.trial.runAs(this.key, {
      text: `select to_json(found.*) as row from (select ${shown} from ${target} limit 1) found`,
      values: [],
    });
    return (rows[0] as { row: Row } | undefined)?.row;
  }
}

const isUnique = ({ uniqueKeys }: Table, { name }: ServedColumn) =>
  uniqueKeys.some((columns) => columns.includes(name));
