import { z } from 'zod';
import { costField } from '../../verdict/guard/options';
import { spendField } from '../../verdict/limits/fields';

// One table's entry in the config, and what follows from it with no look at the database.

const column = z.string().min(1, 'must name a column');
const columns = z.array(column).transform((names) => [...new Set(names)]);

// With `.write` after it, it must be a scope's name.
export const tableName = z
  .string()
  .regex(/^[a-z0-9][a-z0-9_-]{0,57}$/, 'must be 1 to 58 of a-z, 0-9, _ and -. Put the real name in "from"');

export const tableEntry = z
  .strictObject({
    from: z.string().min(1, 'must name a table').optional(),
    tenant: column.optional(),
    user: column.optional(),
    test: column.optional(),
    read: columns.refine((names) => names.length > 0, 'must have a column'),
    write: columns.optional(),
    delete: z.boolean().default(false),
    id: column.optional(),
    cost: costField.optional(),
    spend: spendField.optional(),
  })
  .superRefine(({ tenant, user, test, write, delete: deletes }, context) => {
    const add = (message: string, ...path: string[]) => context.addIssue({ code: 'custom', path, message });
    if ((tenant === undefined) === (user === undefined))
      add("must have exactly one of tenant and user, naming the owner's column");
    const filled = write?.find((name) => [tenant, user, test].includes(name));
    if (filled) add(`must not have ${JSON.stringify(filled)}, which is filled in from the key`, 'write');
    if (deletes && !write) add('needs write, which may be []', 'delete');
  });

export type DeclaredTable = z.output<typeof tableEntry> & { name: string; from: string };

/** What a key may do with a table's rows. */
export type Method = 'read' | 'create' | 'update' | 'delete';

/** A value for each method that a table has. Every table can be read. */
export type ByMethod<Value> = { read: Value } & Partial<Record<Method, Value>>;

/** Which methods an entry has, and the scope that each needs. */
export function scopesOf({ name, write, delete: deletes }: DeclaredTable): ByMethod<string> {
  const scopes: ByMethod<string> = { read: `${name}.read` };
  if (!write) return scopes;
  const writeScope = `${name}.write`;
  scopes.create = writeScope;
  // With `write: []`, a row can be made of its defaults, but there is nothing to change.
  if (write.length > 0) scopes.update = writeScope;
  if (deletes) scopes.delete = writeScope;
  return scopes;
}

/** The names of the columns that say whose a row is. One of `tenant` and `user` is set. */
export type OwnerNames = Pick<DeclaredTable, 'tenant' | 'user' | 'test'>;

export const ownerTypeOf = ({ user }: OwnerNames) => (user === undefined ? 'tenant' : 'user');

export const ownerColumnsOf = ({ tenant, user, test }: OwnerNames) =>
  [tenant, user, test].filter((name) => name !== undefined);
