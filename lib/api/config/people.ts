import { z } from 'zod';
import { columnField, valueField } from './table-entry';

// What the config says of the app's people: who is in which tenant, and what their tokens claim.

/** For each column, the value that it must have, or a list of those that it may. */
const conditions = z.record(
  columnField,
  z.preprocess((values) => [values].flat(), z.array(valueField).min(1, 'must have a value')),
  {
    error: ({ input }) =>
      input === undefined ? undefined : 'must be an object, with values for each column',
  },
);
export type Conditions = z.output<typeof conditions>;

const NO_ADMIN = "is required, such as { role: ['owner', 'admin'] }. With {}, every member is an admin";

export const membersEntry = z.strictObject({
  from: z.string().min(1, 'must name a table'),
  tenant: columnField,
  user: columnField,
  admin: z
    .unknown()
    .refine((admin) => admin !== undefined, NO_ADMIN)
    .pipe(conditions),
  where: conditions.default({}),
  label: columnField.optional(),
});
export type DeclaredMembers = z.output<typeof membersEntry>;

/** It becomes the function's name, quoted for SQL. It may be given as Supabase's own settings spell it. */
export const tokenHookField = z
  .string()
  .transform((name) => name.replace(/^pg-functions:\/\/\w+\/([^/]+)\//, '$1.'))
  .refine(
    (name) => /^([\w$-]+\.)?[\w$-]+$/.test(name),
    'must name a function, such as public.custom_access_token_hook',
  )
  .transform((name) => (name.includes('.') ? name : `public.${name}`).replace(/[^.]+/g, '"$&"'));
