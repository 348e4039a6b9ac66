import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import type { DeclaredTable } from '../config/table-entry';
import { named, type Query, readRelations } from './catalogue';
import { listedIn } from './ownership';
import type { Relation } from './relation';
import { type Table, tableFrom } from './table';

/** How soon a new enum label, comment or foreign key is known. */
const FRESH_MS = 10_000;

/** Gives a function that does `read` unless it was begun in the last ten seconds. A failure is not kept. */
export function keptFresh<Result>(read: () => Promise<Result>) {
  let last: { done: Promise<Result>; startedAt: number } | undefined;
  const isFresh = () => last !== undefined && Math.abs(Date.now() - last.startedAt) < FRESH_MS;
  function get(): Promise<Result> {
    if (last && isFresh()) return last.done;
    const done = read();
    last = { done, startedAt: Date.now() };
    done.catch(() => (last = undefined));
    return done;
  }
  return Object.assign(get, { isFresh });
}

type Outcome = { table: Table } | { fault: unknown };

/** A config's tables as the catalogue last had them. All are read together, and one that is broken stops no other. */
export class TableCache {
  /** `text` tells whether a later reading differs. */
  readonly #relations = new Map<
    DeclaredTable,
    { relation: Relation | undefined; text: string | undefined }
  >();
  /** Emptied when any relation changes, since a table's model takes in its parents and its references. */
  readonly #outcomes = new Map<DeclaredTable, Outcome>();
  /** Those that are read again, by themselves, before their next use. */
  readonly #doubted = new Set<DeclaredTable>();
  readonly #refresh = keptFresh(() => this.#read(this.entries));

  constructor(
    private readonly instance: Instance,
    private readonly entries: DeclaredTable[],
  ) {}

  /** Throws a `TableFault` if the table cannot be served. One that has been mended is served at once. */
  async get(entry: DeclaredTable): Promise<Table> {
    const readsAlone = this.#refresh.isFresh() && this.#doubted.has(entry);
    await (readsAlone ? this.#read([entry]) : this.#refresh());
    const outcome = this.#outcomeOf(entry);
    if ('table' in outcome) return outcome.table;
    this.doubt(entry);
    throw outcome.fault;
  }

  /** Undefined if the table cannot be served. It stays the same object until one of the tables changes. */
  async find(entry: DeclaredTable): Promise<Table | undefined> {
    await this.#refresh();
    const outcome = this.#outcomeOf(entry);
    if ('table' in outcome) return outcome.table;
    this.doubt(entry);
    return undefined;
  }

  /** For a table that may have changed since it was read. */
  doubt(entry: DeclaredTable): void {
    this.#doubted.add(entry);
  }

  async #read(wanted: DeclaredTable[]): Promise<void> {
    const query: Query = (text, values) => quickQuery(this.instance, text, values);
    const found = await readRelations(query, named(wanted.map(({ from }) => from)));
    for (const [place, entry] of wanted.entries()) {
      const [relation, text] = [found[place], JSON.stringify(found[place])];
      if (text !== this.#relations.get(entry)?.text) this.#outcomes.clear();
      this.#relations.set(entry, { relation, text });
      this.#doubted.delete(entry);
    }
  }

  #outcomeOf(entry: DeclaredTable): Outcome {
    const outcome = this.#outcomes.get(entry) ?? this.#build(entry);
    this.#outcomes.set(entry, outcome);
    return outcome;
  }

  #build(entry: DeclaredTable): Outcome {
    const relationOf = (each: DeclaredTable) => this.#relations.get(each)?.relation;
    try {
      return {
        table: tableFrom(relationOf(entry), entry, listedIn(this.entries, this.entries.map(relationOf))),
      };
    } catch (fault) {
      const message = 'A table cannot be served, and is left out of the API';
      this.instance.log.error({ err: fault, table: entry.name }, message);
      return { fault };
    }
  }
}
