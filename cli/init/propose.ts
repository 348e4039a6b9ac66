import { detailsOf, type InspectedRelation } from '../../lib/api/tables/inspect';
import type { Column, Relation } from '../../lib/api/tables/relation';

export interface Owner {
  kind: 'user' | 'tenant';
  column: string;
}

/** A table's entry in the config. */
export interface Proposal {
  name: string;
  from: string;
  owner: Owner;
  read: string[];
  write: string[];
}

/** Tests a name for whole words, in snake or camel case, and in the plural too. */
const hasWord = (words: string) => (name: string) =>
  new RegExp(`(^|[^a-z])(${words.trim().replace(/\s+/g, '|')})s?($|[^a-z])`).test(
    name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase(),
  );

const looksSecret = hasWord(`
  \\w*secret\\w* \\w*passw\\w* \\w*token \\w*hash(ed)? (api|access|private|license)?key pass(phrase|code)? pwd pw salt
  digest credential private internal \\w*crypt\\w* cipher\\w* t?otp mfa 2fa pin ssn cvv cvc iban card jwt bearer cookie
  session nonce signature recovery webhook dsn connection_string stripe payment billing tax_id account_number
  (invite|invitation|access|auth|reset|backup|verification|confirmation|security)_code`);

const looksPrivileged = hasWord(`
  role plan tier admin superuser staff permission scope privilege access level owner credit balance quota limit
  subscription price amount paid premium pro trial verified approved confirmed banned blocked suspended status
  test created updated deleted by`);

const TEAMS = /[._]"?(team|org|organi[sz]ation|workspace|tenant|account|company|companie|group)s?"?$/i;

/** The tables that a column's foreign keys lead to, directly or by way of another's. */
function tablesBehind(table: Relation, column: string, all: Relation[]): string[] {
  const reached = [{ sql: table.sql, column }];
  // It grows while it is walked.
  for (const step of reached) {
    const foreignKeys = all.find(({ sql }) => sql === step.sql)?.foreignKeys ?? [];
    for (const { target, pairs } of foreignKeys) {
      const next = pairs.find(({ from }) => from === step.column)?.to.name;
      const isKnown = reached.some((known) => known.sql === target && known.column === next);
      if (next !== undefined && !isKnown) reached.push({ sql: target, column: next });
    }
  }
  return reached.slice(1).map(({ sql }) => sql);
}

/** The columns that look like a row's owner. `all` are the app's tables. */
export const ownersOf = (table: InspectedRelation, all: Relation[]): Owner[] =>
  table.columnDetails.flatMap(({ name: column, default: fallback }): Owner[] => {
    const targets = tablesBehind(table, column, all);
    if (targets.includes('auth.users') || fallback?.includes('auth.uid()')) return [{ kind: 'user', column }];
    return targets.some((target) => TEAMS.test(target)) ? [{ kind: 'tenant', column }] : [];
  });

export const usersRead = ({ columnDetails }: InspectedRelation) =>
  columnDetails.some((column) => column.usersRead);

const SERVERS_DEFAULT = /nextval\(|auth\.|random|uuid_generate|now\(|CURRENT_/;
const ID_OR_TIME = /(_id|[a-z]Id|_at|[a-z]At)$/;

function isTheClientsToSet(table: InspectedRelation, column: Column): boolean {
  const { name, isGenerated, isIdentity, declaredType } = column;
  const isReference = table.foreignKeys.some(({ pairs }) => pairs.some(({ from }) => from === name));
  if (table.primaryKey.includes(name) || isReference) return false;
  if (isGenerated || isIdentity || SERVERS_DEFAULT.test(detailsOf(table, column).default ?? '')) return false;
  return !declaredType.startsWith('timestamp') && !ID_OR_TIME.test(name) && !looksPrivileged(name);
}

/** As it is typed after `--table`. */
export const labelOf = ({ schema, name }: Relation) => (schema === 'public' ? name : `${schema}.${name}`);

function nameFor(table: Relation, taken: string[]): string {
  const plain = table.name
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z0-9_-]+/g, '_')
    .replace(/^[_-]+/, '')
    .slice(0, 54);
  let name = plain || 'table';
  // The scopes keys.read and audit.read are ours.
  for (let n = 2; [...taken, 'keys', 'audit'].includes(name); n++) name = `${plain || 'table'}_${n}`;
  return name;
}

export function propose(table: InspectedRelation, owner: Owner, taken: string[]): Proposal {
  // Where the app says what its users may do, a key is offered no more.
  const isServerOnly = !usersRead(table);
  const mayRead = (column: Column) => isServerOnly || detailsOf(table, column).usersRead;
  const mayWrite = (column: Column) => isServerOnly || detailsOf(table, column).usersWrite;
  const isWorthShowing = ({ name, declaredType }: Column) =>
    (name !== owner.column || table.primaryKey.includes(name)) &&
    declaredType !== 'bytea' &&
    !looksSecret(name);

  const read = table.columns.filter((column) => mayRead(column) && isWorthShowing(column));
  if (read.length === 0) throw new Error(`${labelOf(table)} has no column that looks safe to show.`);
  const write = read.filter((column) => mayWrite(column) && isTheClientsToSet(table, column));
  const names = (columns: Column[]) => columns.map(({ name }) => name);
  return {
    name: nameFor(table, taken),
    from: `${table.schema}.${table.name}`,
    owner,
    read: names(read),
    write: names(write).filter((name) => name !== owner.column),
  };
}
