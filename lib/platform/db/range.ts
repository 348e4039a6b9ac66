import { type SelectQueryBuilder, sql } from 'kysely';
import { invalid } from '../base/errors';
import { timeField } from '../input/fields';

export const rangeFields = {
  start_date: timeField('start').optional(),
  end_date: timeField('end').optional(),
};

export interface Range {
  start_date?: Date | undefined;
  end_date?: Date | undefined;
}

export function assertOrdered({ start_date, end_date }: Range): void {
  if (start_date && end_date && start_date > end_date)
    throw invalid('end_date', 'must not be before start_date');
}

/** Keeps the rows whose `column` is in the range. Both ends are included, to the millisecond that the API shows. */
export function within<Schema, Table extends keyof Schema, Row>(
  query: SelectQueryBuilder<Schema, Table, Row>,
  column: string,
  { start_date, end_date }: Range,
) {
  if (start_date) query = query.where(sql.ref(column), '>=', start_date);
  if (end_date) query = query.where(sql.ref(column), '<', new Date(end_date.getTime() + 1));
  return query;
}
