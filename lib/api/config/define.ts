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

/** Whose a row is. An entry has exactly one of these. */
interface Owners {
  /** The column that holds its tenant's id. */
  tenant: string;
  /** The column that holds its Supabase user's id. */
  user: string;
  /** A foreign key to another listed table. The row belongs to whoever owns that row, and is hidden when it is. */
  parent: string;
  /** It has no owner. A key of any kind reaches the rows that its user does. It needs `as: 'user'`. */
  shared: boolean;
}

type OneOf<Fields> = {
  [Name in keyof Fields]: Pick<Fields, Name> & { [Other in Exclude<keyof Fields, Name>]?: undefined };
}[keyof Fields];

type Value = string | number | boolean | null;

/** `Word` is wider for a plain object, whose texts TypeScript does not keep. */
type As<Word extends string> = string extends Word ? string : 'key' | 'user';

export interface MembersConfig {
  /** The table that says who is in a tenant. */
  from: string;
  /** Its column for the tenant's id. */
  tenant: string;
  /** Its column for the Supabase user's id. */
  user: string;
  /** The values that make a member an admin, who may change the tenant's keys. With `{}`, every member is one. */
  admin: Record<string, Value | readonly Value[]>;
  /** The values without which a row makes no member, such as `{ status: 'active' }`. */
  where?: Record<string, Value | readonly Value[]>;
  /** A column of the tenants' own table, by which operators see them. */
  label?: string;
}

export type TableConfig<Word extends string = Per> = OneOf<Owners> & {
  /** The default is the file's. */
  as?: As<Word>;
  /** The default is `public.NAME`. */
  from?: string;
  /** A boolean column that is true on the rows of test keys. Without it they reach none. */
  test?: string;
  /** The columns that the scope `NAME.read` reads. */
  read: readonly string[];
  /** The columns that the scope `NAME.write` sets, by `POST` and by `PATCH`. */
  write?: readonly string[];
  /** Those that only `POST` sets. */
  create?: readonly string[];
  /** Those that only `PATCH` sets. */
  update?: readonly string[];
  /** The columns that a new row gets the acting user's id in. */
  author?: string | readonly string[];
  /** The values that a row must have to exist for the API. A new row gets them. */
  where?: Record<string, Value>;
  /** A time or boolean column. Marked rows do not exist for the API, and `DELETE` sets the mark. */
  soft_delete?: string;
  /** The column behind each public name. The lists of columns use the public names. */
  rename?: Record<string, string>;
  /** The text columns that `?q=` looks in. */
  search?: readonly string[];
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
  /**
   * With `'user'`, queries run as the key's acting user, under the app's own policies. The default is `'key'`, which
   * passes those policies by, and suits tables that only the app's server touches.
   */
  as?: As<Span>;
  members?: MembersConfig;
  /** A Postgres custom access token hook, which is applied to the acting user's claims on every request. */
  token_hook?: string;
  tables?: Record<string, TableConfig<Span>>;
}

type KeysOf<Part> = keyof NonNullable<Part> & string;

type TableScopes<Tables> = {
  [Name in keyof Tables & string]:
    | `${Name}.read`
    | (keyof Tables[Name] & ('write' | 'create' | 'update') extends never ? never : `${Name}.write`);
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
 *   as: 'user',
 *   members: { from: 'memberships', tenant: 'team_id', user: 'user_id', admin: { role: 'admin' } },
 *   tables: { projects: { tenant: 'team_id', read: ['id', 'name'], write: ['name'] } },
 * });
 */
export const defineConfig = <const Config extends NexusConfig>(config: Config): Config => config;
