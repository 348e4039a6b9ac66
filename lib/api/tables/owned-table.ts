import { columnOf } from './relation';
import type { Column, Table } from './inspect';

export const ACTIONS = ['select', 'insert', 'update', 'delete'] as const;
export type Action = (typeof ACTIONS)[number];

/** Which rows of a table keys reach, and what they need for each action. An action with no scope is closed. */
export interface Declaration {
  table: Table;
  kind: 'tenant' | 'user';
  owner: Column;
  /** True on the rows of test keys. */
  test: Column | undefined;
  scopes: Partial<Record<Action, string>>;
  /** The scopes of the views over it, which select too. */
  viewScopes?: string[];
}

interface Names {
  tenant?: string | undefined;
  user?: string | undefined;
  test?: string | undefined;
}

const USER_TYPES = /^(uuid|text|character varying)$/;
const NO_ID_TYPES = /\[\]$|^jsonb?$|^boolean$/;

/** Finds the named columns, and checks that each can hold what it is said to. */
export function declare(
  table: Table,
  { tenant, user, test }: Names,
  scopes: Declaration['scopes'],
): Declaration {
  const kind = user === undefined ? 'tenant' : 'user';
  const owner = columnOf(table, user ?? tenant ?? '');
  const misfit = (column: Column, need: string) =>
    new Error(`${table.sql}.${column.sql} is ${column.type}, and ${need}.`);
  if (kind === 'user' && !USER_TYPES.test(owner.type)) throw misfit(owner, "a user's id is a UUID");
  if (NO_ID_TYPES.test(owner.type)) throw misfit(owner, "a tenant's id is one text, number or UUID");
  const flag = test === undefined ? undefined : columnOf(table, test);
  if (flag && flag.type !== 'boolean') throw misfit(flag, 'test rows are marked by a boolean');
  return { table, kind, owner, test: flag, scopes };
}

export const openActions = ({ scopes }: Declaration) => ACTIONS.filter((action) => scopes[action]);
