import type { JsonSchema } from '../endpoints/json-schema';
import type { ServedColumn } from '../tables/table';
import type { ValueType } from '../tables/types';

/** Every value that Postgres can hold in a type, so that whatever is read fits. */
function anyValueOf({ schema, unusual }: ValueType): JsonSchema {
  if (!unusual) return schema;
  const { type, format, ...rest } = schema;
  if (format) {
    const usualForm = { type, format };
    const unusualForm = { type, pattern: unusual };
    return { type, ...rest, anyOf: [usualForm, unusualForm] };
  }
  return type === 'number' ? { ...schema, type: [type, 'string'], pattern: unusual } : schema;
}

function orNull(schema: JsonSchema): JsonSchema {
  if (!schema.type) return schema;
  const nullable: JsonSchema = { ...schema, type: [schema.type, 'null'].flat() };
  if (Array.isArray(schema.enum)) nullable.enum = [...(schema.enum as string[]), null];
  if (Array.isArray(schema.anyOf)) nullable.anyOf = [...(schema.anyOf as object[]), { type: 'null' }];
  return nullable;
}

/** A column's values as JSON Schema. */
export function columnSchema({ type, isArray, nullable, comment }: ServedColumn): JsonSchema {
  // No constraint keeps null out of an array.
  const value = isArray ? { type: 'array', items: orNull(anyValueOf(type)) } : anyValueOf(type);
  const schema = nullable ? orNull(value) : value;
  return comment ? { ...schema, description: comment } : schema;
}
