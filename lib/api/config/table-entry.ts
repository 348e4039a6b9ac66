import { z } from 'zod';
import { isStorable } from '../../platform/input/fields';
import { costField } from '../../verdict/guard/options';
import { spendField } from '../../verdict/limits/fields';

// One table's entry in the config, and what follows from it with no look at the database.

export const columnField = z.string().min(1, 'must name a column');
const columns = z.array(columnField).transform((names) => [...new Set(names)]);

/** Postgres writes it into the JSON, and would cut a longer one short. */
const publicName = z
  .string()
  .refine(
    (name) => name !== '' && isStorable(name) && Buffer.byteLength(name) <= 63,
    'must be 1 to 63 bytes',
  );

/** Whom a table's queries run as: the role of keys, or the key's acting user. */
export const asField = z.enum(['key', 'user']);
export type As = z.output<typeof asField>;

export const valueField = z.union([z.string().refine(isStorable), z.number(), z.boolean(), z.null()], {
  error: 'must be a string, a number, a boolean or null',
});
export type Value = z.output<typeof valueField>;

// With `.write` after it, it must be a scope's name.
export const tableName = z
  .string()
  .regex(/^[a-z0-9][a-z0-9_-]{0,57}$/, 'must be 1 to 58 of a-z, 0-9, _ and -. Put the real name in "from"');

const entryFields = z.strictObject({
  from: z.string().min(1, 'must name a table').optional(),
  as: asField.optional(),
  tenant: columnField.optional(),
  user: columnField.optional(),
  parent: columnField.optional(),
  shared: z.boolean().optional(),
  test: columnField.optional(),
  author: z.preprocess((names) => (typeof names === 'string' ? [names] : names), columns).optional(),
  where: z.record(columnField, valueField).optional(),
  soft_delete: columnField.optional(),
  rename: z.record(publicName, columnField).optional(),
  read: columns.refine((names) => names.length > 0, 'must have a column'),
  write: columns.optional(),
  create: columns.optional(),
  update: columns.optional(),
  delete: z.boolean().default(false),
  search: columns.optional(),
  id: columnField.optional(),
  cost: costField.optional(),
  spend: spendField.optional(),
});

export const tableEntry = entryFields.superRefine((entry, context) => {
  const add = (message: string, ...path: string[]) => context.addIssue({ code: 'custom', path, message });
  const { tenant, user, parent, shared, test, write, create, update } = entry;
  if ([tenant, user, parent, shared].filter(Boolean).length !== 1)
    add("must have exactly one of tenant and user, naming the owner's column, or else parent or shared");
  if (parent && test) add("must not be given with parent, since a row has its parent's mode", 'test');
  for (const field of ['write', 'create', 'update'] as const) {
    const names = entry[field]?.map((name) => realNameOf(entry, name));
    const filled = names?.find((name) => [tenant, user, test].includes(name));
    if (filled) add(`must not have ${JSON.stringify(filled)}, which is filled in from the key`, field);
  }
  if (entry.delete && !(write ?? create ?? update)) add('needs write, which may be []', 'delete');
});

export type DeclaredTable = z.output<typeof entryFields> & { name: string; from: string; as: As };

/** The column behind a public name. */
export function realNameOf({ rename = {} }: Pick<DeclaredTable, 'rename'>, name: string): string {
  return Object.hasOwn(rename, name) ? (rename[name] as string) : name;
}

/** What a key may do with a table's rows. */
export type Method = 'read' | 'create' | 'update' | 'delete';

/** A value for each method that a table has. Every table can be read. */
export type ByMethod<Value> = { read: Value } & Partial<Record<Method, Value>>;

/** The public names that a method sets. `write` is for both. */
export const writtenBy = (entry: DeclaredTable, method: 'create' | 'update') => [
  ...(entry.write ?? []),
  ...(entry[method] ?? []),
];

/** Which methods an entry has, and the scope that each needs. */
export function scopesOf(entry: DeclaredTable): ByMethod<string> {
  const scopes: ByMethod<string> = { read: `${entry.name}.read` };
  const writeScope = `${entry.name}.write`;
  // With an empty list, a row can be made of its defaults, but there is nothing to change.
  if (entry.write ?? entry.create) scopes.create = writeScope;
  if (writtenBy(entry, 'update').length > 0) scopes.update = writeScope;
  if (entry.delete) scopes.delete = writeScope;
  return scopes;
}

/** The names of the columns that say whose a row is. */
export type OwnerNames = Pick<DeclaredTable, 'tenant' | 'user' | 'parent' | 'test'>;

export type OwnerType = 'tenant' | 'user';

/** Undefined for a shared table, and for one whose owner only its parent can tell. */
export function ownerTypeOf({ tenant, user }: OwnerNames): OwnerType | undefined {
  if (tenant !== undefined) return 'tenant';
  return user === undefined ? undefined : 'user';
}

export const ownerColumnsOf = ({ tenant, user, parent, test }: OwnerNames) =>
  [tenant, user, parent, test].filter((name) => name !== undefined);
