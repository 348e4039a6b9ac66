import type { DeclaredTable } from '../app-config/check';
import { quickQuery } from '../db/pools';
import type { Instance } from '../instance/instance';
import { describeTable, type Table } from './describe';

/** How soon a new enum label, comment or foreign key is known. */
const FRESH_MS = 10_000;

/** The descriptions of a config's tables. Each is read when it is first needed, so one that is broken stops no other. */
export class Catalogue {
  readonly #known = new Map<DeclaredTable, { table: Promise<Table>; at: number }>();

  constructor(
    readonly instance: Instance,
    readonly entries: DeclaredTable[],
  ) {}

  describe(entry: DeclaredTable): Promise<Table> {
    const known = this.#known.get(entry);
    if (known && Math.abs(Date.now() - known.at) < FRESH_MS) return known.table;
    const table = describeTable(
      (text, values) => quickQuery(this.instance, text, values),
      entry,
      this.entries,
    );
    this.#known.set(entry, { table, at: Date.now() });
    table.catch(() => this.forget(entry));
    return table;
  }

  forget(entry: DeclaredTable): void {
    this.#known.delete(entry);
  }
}
