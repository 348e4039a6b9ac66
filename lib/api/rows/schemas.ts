import type { Action } from './endpoints';
import { type Column, isComparable, type Table } from '../tables/table';
import { MAX_IN_VALUES, type Operator, OPERATORS, PAGE_PARAMETERS } from './listing';
import type { JsonSchema, ValueType } from '../tables/types';

// A table as JSON Schema, for both the OpenAPI document and the MCP tools.

/** Every value that Postgres can hold in a type, so that whatever is read fits. */
function anyValueOf({ schema, unusual }: ValueType): JsonSchema {
  const { type, format, ...rest } = schema;
  if (unusual && format)
    return {
      type,
      ...rest,
      anyOf: [
        { type, format },
        { type, pattern: unusual },
      ],
    };
  if (unusual && type === 'number') return { ...schema, type: [type, 'string'], pattern: unusual };
  return schema;
}

function orNull(schema: JsonSchema): JsonSchema {
  if (!schema.type) return schema;
  const labels = Array.isArray(schema.enum) && { enum: [...(schema.enum as string[]), null] };
  const forms = Array.isArray(schema.anyOf) && { anyOf: [...(schema.anyOf as object[]), { type: 'null' }] };
  return { ...schema, type: [schema.type, 'null'].flat(), ...labels, ...forms };
}

function schemaOf({ type, isArray, nullable, comment }: Column): JsonSchema {
  // No constraint keeps null out of an array.
  const value = isArray ? { type: 'array', items: orNull(anyValueOf(type)) } : anyValueOf(type);
  const schema = nullable ? orNull(value) : value;
  return comment ? { ...schema, description: comment } : schema;
}

export const objectSchema = (properties: [string, JsonSchema][], required: string[] = []) => ({
  type: 'object',
  properties: Object.fromEntries(properties),
  ...(required.length > 0 && { required }),
});

const propertiesOf = (columns: Column[]) =>
  columns.map((column): [string, JsonSchema] => [column.name, schemaOf(column)]);

export const rowSchema = ({ read, comment }: Table) => ({
  ...objectSchema(
    propertiesOf(read),
    read.map(({ name }) => name),
  ),
  ...(comment && { description: comment }),
});

export function bodySchema({ write }: Table, action: Action) {
  const required = write.filter(
    ({ nullable, hasDefault }) => action === 'create' && !nullable && !hasDefault,
  );
  return {
    ...objectSchema(
      propertiesOf(write),
      required.map(({ name }) => name),
    ),
    additionalProperties: false,
  };
}

const MEANINGS: Record<Operator, string> = {
  eq: 'Equal to this',
  gt: 'Greater than this',
  gte: 'At least this',
  lt: 'Less than this',
  lte: 'At most this',
  ne: 'Anything but this, null included',
  in: 'Any of these',
  is: 'Null, or not',
};

export interface Parameter {
  name: string;
  description: string;
  schema: JsonSchema;
  /** The column that it filters. */
  'x-filter'?: string;
}

function filtersOn(column: Column): Parameter[] {
  const { name, type, nullable } = column;
  const schemas: Partial<Record<Operator, JsonSchema>> = {
    in: { type: 'array', items: type.schema, maxItems: MAX_IN_VALUES },
    is: { type: 'string', enum: ['null', 'not_null'] },
  };
  return OPERATORS.filter((operator) => (operator === 'is' ? nullable : isComparable(column))).map(
    (operator) => ({
      name: operator === 'eq' && !PAGE_PARAMETERS.includes(name) ? name : `${name}.${operator}`,
      description: MEANINGS[operator],
      schema: schemas[operator] ?? type.schema,
      'x-filter': name,
    }),
  );
}

export function listParameters({ read, key }: Table): Parameter[] {
  const orders = read.filter(isComparable).flatMap(({ name }) => [name, `-${name}`]);
  return [
    {
      name: 'limit',
      description: 'Rows in a page',
      schema: { type: 'integer', minimum: 1, maximum: 200, default: 50 },
    },
    { name: 'cursor', description: 'The next_cursor of the page before', schema: { type: 'string' } },
    {
      name: 'order',
      description: 'A column, with - before it to descend',
      schema: { type: 'string', enum: orders, default: key.name },
    },
    ...read.flatMap(filtersOn),
  ];
}

export const summaryOf = ({ entry: { name } }: Table, action: Action) =>
  ({
    list: `List ${name}`,
    get: `Read a row of ${name}`,
    create: `Add a row to ${name}`,
    update: `Change a row of ${name}`,
    delete: `Delete a row of ${name}`,
  })[action];
