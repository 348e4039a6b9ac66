import { phrase } from '@/components/host/phrase';
import type { Scope } from '@/lib/manage/scopes/catalogue';

export const LEVELS = [phrase('None'), phrase('Read'), phrase('Write'), phrase('Allow')];
export type Level = (typeof LEVELS)[number];

/** A resource and the scope behind each level that it has. Any scope but a read or a write is a row to Allow. */
export interface ScopeRow {
  id: string;
  /** Empty for the plain `read` and `write`. */
  resource: string;
  scopes: Partial<Record<Level, Scope>>;
}

export function toRows(scopes: Scope[]): ScopeRow[] {
  const rows = new Map<string, ScopeRow>();
  for (const scope of scopes) {
    const [, stem = '', action] = /^(.+[.:]|)(read|write)$/.exec(scope.name) ?? [];
    const id = action ? `${stem}*` : scope.name;
    const row = rows.get(id) ?? { id, resource: action ? stem.slice(0, -1) : scope.name, scopes: {} };
    row.scopes[action === 'read' ? 'Read' : action ? 'Write' : 'Allow'] = scope;
    rows.set(id, row);
  }
  return [...rows.values()].sort((a, b) => a.resource.localeCompare(b.resource));
}

export const levelsOf = ({ scopes }: ScopeRow) => LEVELS.filter((level) => level === 'None' || scopes[level]);

export const levelIn = ({ scopes }: ScopeRow, chosen: string[]) =>
  LEVELS.findLast((level) => chosen.includes(scopes[level]?.name ?? '')) ?? 'None';

/** `chosen`, with one row set to a level. Write brings Read with it. */
export function withLevel({ scopes }: ScopeRow, chosen: string[], level: Level): string[] {
  const own = Object.values(scopes).map(({ name }) => name);
  const granted = level === 'Write' ? own : [scopes[level]?.name ?? []].flat();
  return [...chosen.filter((name) => !own.includes(name)), ...granted];
}
