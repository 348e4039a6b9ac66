import { DecodeError } from '../../platform/text/decode';
import type { ColumnMap } from './column-map';
import { bare, type Column, columnOf, COLUMNS, type Problem, shown } from './columns';

export interface HeadingOptions {
  columnMap?: ColumnMap | undefined;
  /** Headings to pass over. Any other unknown one is a problem: it might say that a key is dead. */
  ignoreColumns?: string[] | undefined;
}

const MAX_LISTED = 20;

/** What a file's headings mean. Whatever is wrong with them is said once for the file, not once a row. */
export class Headings {
  readonly #map: ColumnMap;
  readonly #ignored: Set<string>;
  readonly #seen = new Map<string, Column | undefined>();
  readonly #reported = new Set<string>();

  constructor({ columnMap, ignoreColumns }: HeadingOptions) {
    this.#map = columnMap ?? (new Map() as ColumnMap);
    this.#ignored = new Set(ignoreColumns?.map(bare));
  }

  readonly columnOf = (heading: string) => this.#map.get(bare(heading))?.ours ?? columnOf(heading);

  /** A row's values by our columns. */
  read(row: number, cells: [string, unknown][], report: (problem: Problem) => void): Map<Column, unknown> {
    const reportOnce = (column: string, message: string) => {
      if (!this.#reported.has(bare(column))) report({ row, column, message });
      this.#reported.add(bare(column));
    };
    const values = new Map<Column, unknown>();
    for (const [heading, value] of cells) {
      if (this.#ignored.size > 0 && this.#ignored.has(bare(heading))) continue;
      if (!this.#seen.has(heading)) {
        this.#seen.set(heading, this.columnOf(heading));
        if (!this.#seen.get(heading))
          reportOnce(
            shown(heading),
            `is not one of ${COLUMNS.join(', ')}. Pass it to --map or --ignore-columns`,
          );
      }
      const column = this.#seen.get(heading);
      if (column && values.has(column)) reportOnce(column, 'is given twice');
      else if (column) values.set(column, value);
    }
    return values;
  }

  /** For when every row has been read, since in JSON each has headings of its own. */
  assertComplete(needsPrefix: boolean): void {
    if (this.#seen.size === 0) return;
    const headings = [...this.#seen.keys()];
    const present = new Set(headings.map(bare));
    for (const [name, { theirs }] of this.#map) {
      if (!present.has(name)) throw new DecodeError(`has no column ${shown(theirs)} for --map to rename`);
    }

    const columns = new Set(this.#seen.values());
    const needed: Column[][] = [['name'], ['owner'], ['key_hash', 'key']];
    if (needsPrefix) needed.push(['key_prefix']);
    const missing = needed.filter((choices) => !choices.some((column) => columns.has(column)));
    if (missing.length === 0) return;
    const names = missing.map((choices) => choices.join(' or ')).join(' column and no ');
    const others = headings.filter((heading) => !this.#seen.get(heading)).slice(0, MAX_LISTED);
    const remedy = others.length > 0 ? `, or use --map THEIRS=OURS on ${others.map(shown).join(', ')}` : '';
    throw new DecodeError(`has no ${names} column. Add what is missing${remedy}`);
  }
}
