import { bare, type Column, columnOf, COLUMNS, shown } from './columns';

/** Our column for each of a file's own headings, by their `bare` form. */
export type ColumnMap = Map<string, { theirs: string; ours: Column }>;

const OPPOSITES: Partial<Record<Column, RegExp>> = {
  revoked: /^(is)?(active|enabled|valid|live)$/,
  test_mode: /^(is)?(live|prod|production)(mode)?$/,
};

/** Reads `THEIRS=OURS` pairs. */
export function parseColumnMap(pairs: string[]): ColumnMap {
  const map: ColumnMap = new Map();
  for (const pair of pairs) {
    const [, theirs = '', target = ''] = /^(.*)=([^=]*)$/.exec(pair) ?? [];
    const ours = columnOf(target);
    const refuse = (reason: string) => new Error(`--map ${shown(pair)} ${reason}.`);
    if (!bare(theirs) || !ours) throw refuse(`must be THEIRS=OURS, with OURS one of ${COLUMNS.join(', ')}`);
    if ((map.get(bare(theirs))?.ours ?? ours) !== ours) throw refuse('maps a column that is already mapped');
    if (OPPOSITES[ours]?.test(bare(theirs)))
      throw refuse(`would turn its meaning around. Export its opposite as ${ours}`);
    map.set(bare(theirs), { theirs, ours });
  }
  return map;
}
