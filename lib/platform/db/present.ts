import type { z } from 'zod';

type RowFor<Shown> = { [Field in keyof Shown]: Shown[Field] | (string extends Shown[Field] ? Date : never) };

/** A row as the API shows it: the schema's fields and no others, in its order, with times as text. */
export function present<Schema extends z.ZodObject>(schema: Schema, row: RowFor<z.output<Schema>>) {
  const shown: Record<string, unknown> = {};
  for (const field of Object.keys(schema.shape)) {
    const value: unknown = row[field];
    if (value !== undefined) shown[field] = value instanceof Date ? value.toISOString() : value;
  }
  return shown as z.output<Schema>;
}
