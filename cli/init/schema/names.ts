import type { Column, Relation } from '../../../lib/api/tables/relation';

// What a table or a column looks like, going by its name.

const snakeCase = (name: string) => name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
const anyOf = (words: string) => `(${words.trim().replace(/\s+/g, '|')})s?`;

/** Tests a name for whole words, in snake or camel case, and in the plural too. */
export const hasWord = (words: string) => (name: string) =>
  new RegExp(`(^|[^a-z])${anyOf(words)}($|[^a-z])`).test(snakeCase(name));

export const endsInWord = (words: string) => (name: string) =>
  new RegExp(`(^|[^a-z])${anyOf(words)}$`).test(snakeCase(name));

export const isWord = (words: string) => (name: string) =>
  new RegExp(`^${anyOf(words)}$`).test(snakeCase(name));

const isSecretText = hasWord(`
  \\w*secret\\w* \\w*passw\\w* \\w*token \\w*hash(ed)? (api|access|private|license)?key pass(phrase|code)? pwd pw salt
  digest credential private internal \\w*crypt\\w* cipher\\w* t?otp mfa 2fa jwt bearer cookie session nonce signature
  recovery webhook dsn connection_string stripe (billing|payment)_(customer|provider|intent|method_id)
  (invite|invitation|join|access|auth|reset|backup|verification|confirmation|security)_code`);

/** These name a thing, and open none. */
const isIdentifier = isWord(
  'internal_(id|ref) (\\w+_)?(node|step|field|sort|group|partition|lookup|translation|dedupe?|idempotency)_key',
);

const isSecretNumber = hasWord('t?otp pin ssn cvv cvc iban card_(number|no) tax_id (account|routing)_number');

const isSettings = hasWord('config configuration setting header credential auth env option private');

const HOLDS_NO_SECRET = /^(boolean|date|time.*|interval)$/;
const IS_NUMBER = /^(smallint|integer|bigint|numeric|real|double precision)$/;

export const isJsonColumn = ({ baseType }: Column) => /^jsonb?(\[\])?$/.test(baseType);

/** A flag, a time, a count of tokens or a reference to another row is no secret, whatever its name. */
export function looksSecret(table: Relation, column: Column): boolean {
  const { name, baseType, type } = column;
  const isReference = table.foreignKeys.some(({ pairs }) => pairs.some(({ from }) => from === name));
  if (HOLDS_NO_SECRET.test(baseType) || type?.schema.enum || isReference || isIdentifier(name)) return false;
  if (IS_NUMBER.test(baseType)) return isSecretNumber(name);
  return isSecretNumber(name) || isSecretText(name) || (isJsonColumn(column) && isSettings(name));
}

/** Whoever could change it could have the secret beside it sent anywhere. */
export const looksLikeAddress = hasWord('url uri endpoint host hostname domain server');
export const looksLikePicture = hasWord('avatar image logo photo picture icon thumbnail');

export const looksPrivileged = hasWord(`
  role plan tier admin superuser staff permission scope privilege access owner credit balance quota used
  subscription premium pro trial verified approved confirmed banned blocked suspended test created updated deleted by`);

/** Where no policy or trigger of the app's has a say, these are held back too. */
export const looksLikeStanding = hasWord('level limit price amount paid status');

export const isSearchable = (name: string) =>
  endsInWord('name title subject email description content body text summary')(name) &&
  !hasWord('file')(name);

const isCredentials = endsInWord('key apikey token secret credential password nonce otp');
const mayHoldCredentials = endsInWord('integration connection session config configuration setting code app');
const isBilling = hasWord('billing stripe subscription checkout credit');
const isAboutMembers = endsInWord('member membership role permission');

/** What a table is for, if that is something that a public API should not have. */
export function privateKindOf(table: Relation): string | undefined {
  const { name, columns } = table;
  const hasSecret = columns.some((column) => looksSecret(table, column) && !isJsonColumn(column));
  if (isCredentials(name) || hasWord('webhook oauth')(name) || (mayHoldCredentials(name) && hasSecret))
    return 'credentials';
  if (isWord('config configuration')(name)) return 'settings';
  if (hasWord('invite invitation')(name)) return 'invitations';
  const isSoldByProvider = columns.some((column) =>
    hasWord('stripe billing_(customer|provider)')(column.name),
  );
  if (isBilling(name) || (isSoldByProvider && isWord('customer price product payment plan order')(name)))
    return 'billing';
  return isAboutMembers(name) ? 'members' : undefined;
}
