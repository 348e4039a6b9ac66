import type { Parameter } from '../endpoints/endpoint';
import type { JsonSchema } from '../endpoints/json-schema';
import { isComparable, type ServedColumn, type Table } from '../tables/table';
import { MAX_IN_VALUES, type Operator, OPERATORS, PAGE_PARAMETERS } from './listing';

// What `readListing` accepts, as the document and the tools describe it.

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

function filtersOn(column: ServedColumn): Parameter[] {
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

export function listParameters({ methods, key }: Table): Parameter[] {
  const read = methods.read.columns;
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
