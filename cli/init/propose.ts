import type { FoundColumn, FoundTable } from './database';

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

/** The columns that look like a row's owner. */
export const ownersOf = ({ columns }: FoundTable): Owner[] =>
  columns.flatMap(({ name: column, references, default: fallback }): Owner[] => {
    if (references.includes('auth.users') || fallback?.includes('auth.uid()'))
      return [{ kind: 'user', column }];
    return references.some((table) => TEAMS.test(table)) ? [{ kind: 'tenant', column }] : [];
  });

export const usersRead = ({ columns }: FoundTable) => columns.some((column) => column.usersRead);

const isTheClientsToSet = (column: FoundColumn) =>
  !column.primary &&
  !column.generated &&
  column.references.length === 0 &&
  !column.type.startsWith('timestamp') &&
  !/nextval\(|auth\.|random|uuid_generate|now\(|CURRENT_/.test(column.default ?? '') &&
  !/(_id|[a-z]Id|_at|[a-z]At)$/.test(column.name) &&
  !looksPrivileged(column.name);

/** As it is typed after `--table`. */
export const labelOf = ({ schema, name }: FoundTable) => (schema === 'public' ? name : `${schema}.${name}`);

function nameFor(table: FoundTable, taken: string[]): string {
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

export function propose(table: FoundTable, owner: Owner, taken: string[]): Proposal {
  // Where the app says what its users may do, a key is offered no more.
  const isServerOnly = !usersRead(table);
  const read = table.columns.filter(
    (column) =>
      (isServerOnly || column.usersRead) &&
      (column.primary || column.name !== owner.column) &&
      column.type !== 'bytea' &&
      !looksSecret(column.name),
  );
  if (read.length === 0) throw new Error(`${labelOf(table)} has no column that looks safe to show.`);
  const write = read.filter((column) => (isServerOnly || column.usersWrite) && isTheClientsToSet(column));
  const names = (columns: FoundColumn[]) => columns.map(({ name }) => name);
  return {
    name: nameFor(table, taken),
    from: `${table.schema}.${table.name}`,
    owner,
    read: names(read),
    write: names(write).filter((name) => name !== owner.column),
  };
}
