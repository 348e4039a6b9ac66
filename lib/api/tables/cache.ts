import type { DeclaredTable } from '../config/check';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { readTables, type Table, tableFrom } from './table';

/** How soon a new enum label, comment or foreign key is known. */
const FRESH_MS = 10_000;

/** What the catalogue said of a table, and what came of that. */
type Description = { text: string | undefined } & ({ table: Table } | { fault: unknown });

/** The descriptions of a config's tables. Each is read when it is first needed, and one that is broken stops no other. */
export class Catalogue {
  readonly #readings = new Map<DeclaredTable, { description: Promise<Description>; at: number }>();
  readonly #latest = new Map<DeclaredTable, Description>();

  constructor(
    readonly instance: Instance,
    readonly entries: DeclaredTable[],
  ) {}

  /** Throws a sentence if the table cannot be served. */
  async describe(entry: DeclaredTable): Promise<Table> {
    // So that a table which has been mended is served at once.
    if ('fault' in (this.#latest.get(entry) ?? {})) this.forget(entry);
    const [description] = (await this.#read([entry])) as [Description];
    if ('fault' in description) throw description.fault;
    return description.table;
  }

  /** The tables that can be served. Each stays the same object until the table changes. */
  async describeAll(): Promise<Table[]> {
    return (await this.#read(this.entries)).flatMap((description) =>
      'table' in description ? description.table : [],
    );
  }

  forget(entry: DeclaredTable): void {
    this.#readings.delete(entry);
  }

  /** Reads those that are stale, in one round trip. */
  #read(wanted: DeclaredTable[]): Promise<Description[]> {
    const isStale = (entry: DeclaredTable) =>
      Math.abs(Date.now() - (this.#readings.get(entry)?.at ?? 0)) >= FRESH_MS;
    const stale = wanted.filter(isStale);
    if (stale.length > 0) {
      const texts = readTables(
        (text, values) => quickQuery(this.instance, text, values),
        stale,
        this.entries,
      );
      stale.forEach((entry, place) => {
        const description = texts.then((found) => this.#interpret(entry, found[place]));
        this.#readings.set(entry, { description, at: Date.now() });
        description.catch(() => this.forget(entry));
      });
    }
    return Promise.all(wanted.map((entry) => this.#readings.get(entry)?.description as Promise<Description>));
  }

  #interpret(entry: DeclaredTable, text: string | undefined): Description {
    let description = this.#latest.get(entry);
    if (description && description.text === text) return description;
    try {
      description = { text, table: tableFrom(text, entry, this.entries) };
    } catch (fault) {
      description = { text, fault };
      this.instance.log.error(
        { err: fault, table: entry.name },
        'A table cannot be served, and is left out of the API',
      );
    }
    this.#latest.set(entry, description);
    return description;
  }
}
