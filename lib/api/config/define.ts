import type { BUILT_IN_SCOPES } from '../../platform/base/declared';
import type { Per } from '../../platform/base/limits';

export interface ScopeConfig {
  description?: string;
  /** Any of these makes it a role. */
  includes?: readonly string[];
  admin_only?: boolean;
}

export interface PlanConfig<Span extends string = Per> {
  limits: readonly { meter: string; limit: number; per: Span }[];
  /** All that its owners' keys may use. The default is no cap. */
  scopes?: readonly string[] | null;
  max_keys?: number | null;
  /** Binds every owner that has no plan. */
  default?: boolean;
}

/** The column that holds a row's owner: a tenant's id, or a Supabase user's. */
type OwnerColumn = { tenant: string; user?: undefined } | { user: string; tenant?: undefined };

export type TableConfig = OwnerColumn & {
  /** The default is `public.NAME`. */
  from?: string;
  /** A boolean column that is true on the rows of test keys. Without it they reach none. */
  test?: string;
  /** The columns that the scope `NAME.read` reads. */
  read: readonly string[];
  /** The columns that the scope `NAME.write` sets. */
  write?: readonly string[];
  /** Whether `NAME.write` deletes too. */
  delete?: boolean;
  /** The column that names a row, where no primary key does, as in a view. */
  id?: string;
  /** What each request to `api()` adds to the meter `cost`. The default is 1. */
  cost?: number;
  /** What each row that `api()` creates is charged. */
  spend?: Record<string, number>;
};

/** An app's API. `Span` is wider for a plain object, whose texts TypeScript does not keep. */
export interface NexusConfig<Span extends string = Per> {
  /** Each scope's description, or more about it. */
  scopes?: Record<string, string | ScopeConfig>;
  /** What requests can `spend`, besides `requests` and `cost`. */
  meters?: readonly string[];
  plans?: Record<string, PlanConfig<Span>>;
  tables?: Record<string, TableConfig>;
}

type KeysOf<Part> = keyof NonNullable<Part> & string;

type TableScopes<Tables> = {
  [Name in keyof Tables & string]:
    `${Name}.read` | ('write' extends keyof Tables[Name] ? `${Name}.write` : never);
}[keyof Tables & string];

type Part<Config, Name extends string, Absent> = Name extends keyof Config
  ? NonNullable<Config[Name]>
  : Absent;

/** A config's names, as types. */
export interface NamesOf<Config> {
  scope:
    | (typeof BUILT_IN_SCOPES)[number]
    | KeysOf<Part<Config, 'scopes', object>>
    | TableScopes<Part<Config, 'tables', object>>;
  meter: Part<Config, 'meters', []> extends readonly (infer Meter extends string)[] ? Meter : never;
  plan: KeysOf<Part<Config, 'plans', object>>;
}

/**
 * Gives `nexus.config.ts` its types, and does nothing else. `createNexusKeys` and `nexus-keys push` check it.
 *
 * The database follows the file only when you run `nexus-keys push`. Push before you deploy what the file adds, and
 * after you deploy what it takes away.
 *
 * @example
 * export default defineConfig({
 *   tables: { projects: { tenant: 'team_id', read: ['id', 'name'], write: ['name'] } },
 * });
 */
export const defineConfig = <const Config extends NexusConfig>(config: Config): Config => config;
