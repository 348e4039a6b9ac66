import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import type { DeclaredTable } from '../config/table-entry';
import { named, type Query, readRelations } from './catalogue';
import type { Relation } from './relation';
import { type Listed, listedIn, type Table, tableFrom } from './table';

/** How soon a new enum label, comment or foreign key is known. */
const FRESH_MS = 10_000;

/** What came of an entry. `source` is all that it was made from, to tell whether a later reading differs. */
type Outcome = { source: string } & ({ table: Table } | { fault: unknown });

/** A config's tables as the catalogue last had them. All are read together, and one that is broken stops no other. */
export class TableCache {
  readonly #relations = new Map<DeclaredTable, Relation | undefined>();
  readonly #outcomes = new Map<DeclaredTable, Outcome>();
  /** Those that are read again, by themselves, before their next use. */
  readonly #doubted = new Set<DeclaredTable>();
  #reading: { done: Promise<void>; startedAt: number } | undefined;

  constructor(
    readonly instance: Instance,
    private readonly entries: DeclaredTable[],
  ) {}

  /** Throws a `TableFault` if the table cannot be served. One that has been mended is served at once. */
  async get(entry: DeclaredTable): Promise<Table> {
    const readsAlone = this.#isFresh() && this.#doubted.has(entry);
    await (readsAlone ? this.#read([entry]) : this.#refresh());
    const outcome = this.#outcomes.get(entry) as Outcome;
    if ('fault' in outcome) throw outcome.fault;
    return outcome.table;
  }

  /** Undefined if the table cannot be served. It stays the same object until the table changes. */
  async find(entry: DeclaredTable): Promise<Table | undefined> {
    await this.#refresh();
    const outcome = this.#outcomes.get(entry) as Outcome;
    return 'table' in outcome ? outcome.table : undefined;
  }

  /** For a table that may have changed since it was read. */
  doubt(entry: DeclaredTable): void {
    this.#doubted.add(entry);
  }

  #isFresh(): boolean {
    return this.#reading !== undefined && Math.abs(Date.now() - this.#reading.startedAt) < FRESH_MS;
  }

  #refresh(): Promise<void> {
    if (this.#reading && this.#isFresh()) return this.#reading.done;
    const done = this.#read(this.entries);
    this.#reading = { done, startedAt: Date.now() };
    done.catch(() => (this.#reading = undefined));
    return done;
  }

  async #read(wanted: DeclaredTable[]): Promise<void> {
    const query: Query = (text, values) => quickQuery(this.instance, text, values);
    const found = await readRelations(query, named(wanted.map(({ from }) => from)));
    wanted.forEach((entry, place) => this.#relations.set(entry, found[place]));

    const relations = this.entries.map((entry) => this.#relations.get(entry));
    const listed = listedIn(this.entries, relations);
    for (const entry of wanted) {
      const outcome = this.#outcomeOf(entry, listed);
      this.#outcomes.set(entry, outcome);
      if ('fault' in outcome) this.#doubted.add(entry);
      else this.#doubted.delete(entry);
    }
  }

  #outcomeOf(entry: DeclaredTable, listed: Listed[]): Outcome {
    const relation = this.#relations.get(entry);
    const source = JSON.stringify([relation, listed.map(({ sql }) => sql)]);
    const earlier = this.#outcomes.get(entry);
    if (earlier?.source === source) return earlier;
    try {
      return { source, table: tableFrom(relation, entry, listed) };
    } catch (fault) {
      const message = 'A table cannot be served, and is left out of the API';
      this.instance.log.error({ err: fault, table: entry.name }, message);
      return { source, fault };
    }
  }
}
