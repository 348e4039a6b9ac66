import type { Parameter } from '../endpoints/endpoint';
import type { JsonSchema } from '../endpoints/json-schema';
import { isComparable, type ServedColumn, type Table } from '../tables/table';
import { namesOf } from './values';
import { MAX_IN_VALUES, MAX_SEARCH_LENGTH, type Operator, OPERATORS, ownParametersOf } from './listing';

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

function filtersOn(table: Table, column: ServedColumn): Parameter[] {
  const { field: name, type, nullable } = column;
  const schemas: Partial<Record<Operator, JsonSchema>> = {
    in: { type: 'array', items: type.schema, maxItems: MAX_IN_VALUES },
    is: { type: 'string', enum: ['null', 'not_null'] },
  };
  return OPERATORS.filter((operator) => (operator === 'is' ? nullable : isComparable(column))).map(
    (operator) => ({
      name: operator === 'eq' && !ownParametersOf(table).includes(name) ? name : `${name}.${operator}`,
      description: MEANINGS[operator],
      schema: schemas[operator] ?? type.schema,
      'x-filter': name,
    }),
  );
}

function searchParameter({ search }: Table): Parameter[] {
  if (search.length === 0) return [];
  const description = `Text that one of these contains, in any case: ${namesOf(search)}`;
  return [{ name: 'q', description, schema: { type: 'string', maxLength: MAX_SEARCH_LENGTH } }];
}

export function listParameters(table: Table): Parameter[] {
  const { methods, key } = table;
  const read = methods.read.columns;
  const orders = read.filter(isComparable).flatMap(({ field }) => [field, `-${field}`]);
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
      schema: { type: 'string', enum: orders, default: key[0].field },
    },
    ...searchParameter(table),
    ...read.flatMap((column) => filtersOn(table, column)),
  ];
}
