import type { Spend } from './limits';

/** The names that an app's config declares. */
export interface Declared {
  /** The app's own, with those that its tables bring. */
  scopes: string[];
  meters: string[];
  /** Whether one of its tables has rows for test keys. */
  hasTestRows: boolean;
  /** Whether one of its tables has `as: 'user'`. */
  actsAsUsers: boolean;
  /** The owner and test columns of each table that has our policies, by every full name that may mean the table. */
  ownerColumns: Record<string, string[]>;
}

/** The same, as types. With no config, any text is a name. */
export interface Names {
  scope: string;
  meter: string;
  plan: string;
}

export type SpendOn<Meter extends string> = string extends Meter
  ? Spend
  : [Meter] extends [never]
    ? Record<string, never>
    : { [Name in Meter]?: number };

/** The product's own routes ask for these, so they cannot be removed. */
export const BUILT_IN_SCOPES = ['admin', 'audit.read', 'keys.read', 'keys.verify', 'keys.write'] as const;

export const isBuiltIn = (scope: string) => (BUILT_IN_SCOPES as readonly string[]).includes(scope);

/** Every request spends these, so no config declares them. */
export const FIXED_METERS = ['requests', 'cost'];

/** What is wrong with the first of `names` that is not among `choices`, if there is one. */
export function unknownName(kind: string, names: readonly string[], choices: readonly string[]) {
  const unknown = names.find((name) => !choices.includes(name));
  if (unknown === undefined) return undefined;
  const advice =
    choices.length > 0 ? `The choices are: ${choices.join(', ')}` : `The config declares no ${kind}s`;
  return `has an unknown ${kind}, ${JSON.stringify(unknown)}. ${advice}`;
}
