import { detailsOf, type InspectedRelation, type Policy } from '../../../lib/api/tables/inspect';
import { type Column, foreignKeysOn, type Relation } from '../../../lib/api/tables/relation';
import { conditionOf, permissivePoliciesFor } from '../../policy/users-rights';

export interface AppFunction {
  schema: string;
  name: string;
  source: string;
  /** It takes and gives one jsonb, as a token hook does. */
  fitsHook: boolean;
}

type Named = Pick<Column, 'name'>;

export const escaped = (name: string) => name.replace(/[^\w ]/g, '\\$&');

/** As it is typed after `--table`. */
export const labelOf = ({ schema, name }: Relation) => (schema === 'public' ? name : `${schema}.${name}`);

// Postgres prints a policy's own columns bare, and in a subquery every column with its table's name.

const THE_USER = String.raw`\(*\s*(?:SELECT )?\(?auth\.uid\(\)\)?(?:::\w+)?(?: AS \w+\))?\)?(?:::\w+)?`;

/** Whether a policy compares a column of its own table with the signed-in user's id. */
export function tiesToUser(policy: Policy, { name }: Named): boolean {
  const column = String.raw`(?<![\w."])\(?"?${escaped(name)}"?\)?(?:::\w+)?(?![\w"])`;
  return new RegExp(`${column} = ${THE_USER}|${THE_USER} = ${column}`).test(conditionOf(policy));
}

export function namesColumn(condition: string, table: Relation, { name }: Named): boolean {
  const code = condition.replace(/'[^']*'| AS \w+/g, '');
  return new RegExp(
    String.raw`(?:(?<![\w."])|"?${escaped(table.name)}"?\.)"?${escaped(name)}"?(?![\w"(.])`,
  ).test(code);
}

/** The app's tables and functions, and what can be told from them together. */
export class AppSchema {
  readonly #policyTexts = new Map<Relation, string>();

  constructor(
    readonly tables: InspectedRelation[],
    readonly functions: AppFunction[] = [],
  ) {}

  find(sql: string): InspectedRelation | undefined {
    return this.tables.find((table) => table.sql === sql);
  }

  /** The column, and each that its foreign keys lead to, directly or by way of another's. */
  trail(table: Relation, { name }: Named): { sql: string; name: string }[] {
    const reached = [{ sql: table.sql, name }];
    // It grows while it is walked.
    for (const step of reached) {
      for (const { target, pairs } of this.find(step.sql)?.foreignKeys ?? []) {
        const next = pairs.find(({ from }) => from === step.name)?.to.name;
        const isKnown = reached.some((known) => known.sql === target && known.name === next);
        if (next !== undefined && !isKnown) reached.push({ sql: target, name: next });
      }
    }
    return reached;
  }

  holdsUserId(table: InspectedRelation, column: Column): boolean {
    if (!/^(uuid|text|character varying)$/.test(column.baseType)) return false;
    const isPlainUserId = /^user_?id$/i.test(column.name) && column.baseType === 'uuid';
    if (isPlainUserId && foreignKeysOn(table, column).length === 0) return true;
    return this.trail(table, column).some(
      (step) => step.sql === 'auth.users' || this.#isTreatedAsUserId(step),
    );
  }

  userColumnsOf(table: InspectedRelation): Column[] {
    return table.columns.filter((column) => this.holdsUserId(table, column));
  }

  /** Whether a table's policies read another table, themselves or in the functions that they call. */
  consults(table: InspectedRelation, other: Relation): boolean {
    const reads = new RegExp(
      String.raw`(\bfrom|\bjoin|,)[\s(]+("?\w+"?\.)?"?${escaped(other.name)}"?(?![\w.(])`,
      'i',
    );
    return reads.test(this.#policyTextOf(table));
  }

  #isTreatedAsUserId(step: { sql: string; name: string }): boolean {
    const table = this.find(step.sql);
    if (!table) return false;
    if (detailsOf(table, step).default?.includes('auth.uid()')) return true;
    if (table.primaryKey.join() === step.name) return this.#mirrorsUsers(table, step);
    return table.policies.some((policy) => tiesToUser(policy, step));
  }

  /** Whether it has a row for each user under their own id, though no foreign key says so. */
  #mirrorsUsers(table: InspectedRelation, key: Named): boolean {
    const reading = permissivePoliciesFor(table, 'select');
    const showsOnlyOwn = (policy: Policy) => tiesToUser(policy, key) && !/\bOR\b/.test(policy.using ?? '');
    if (reading.length > 0 && reading.every(showsOnlyOwn)) return true;
    // By name too, since a table of accounts may give each user one with their id, among others that are teams.
    if (!/user|profile|people|person/i.test(table.name)) return false;
    if (table.policies.some((policy) => tiesToUser(policy, key))) return true;
    const isUuid = table.columns.some(({ name, baseType }) => name === key.name && baseType === 'uuid');
    const hasUserColumn = table.foreignKeys.some(({ target }) => target === 'auth.users');
    return isUuid && detailsOf(table, key).default === null && !hasUserColumn;
  }

  #policyTextOf(table: InspectedRelation): string {
    const known = this.#policyTexts.get(table);
    if (known !== undefined) return known;
    const texts = table.policies.map(conditionOf);
    const called = new Set<AppFunction>();
    // It grows while it is walked.
    for (const text of texts) {
      const names = [...text.matchAll(/(\w+)"?\s*\(/g)].map(([, name]) => name);
      for (const found of this.functions.filter((each) => names.includes(each.name) && !called.has(each))) {
        called.add(found);
        texts.push(found.source);
      }
    }
    this.#policyTexts.set(table, texts.join('\n'));
    return texts.join('\n');
  }
}
