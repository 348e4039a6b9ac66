import clsx from 'clsx';
import type { ReactNode } from 'react';

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;
  /** For a column of buttons: the header is only read aloud. */
  actions?: boolean;
  /** A width class, such as `w-1/4`. */
  width?: string;
  /** Left out where there is room for a table, but not for every column. */
  minor?: boolean;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  rowKey: (row: Row) => string;
}

const MINOR = '@2xl:@max-wide:hidden';

/** In a narrow place each row becomes a card, headed by its first column. */
export function Table<Row>({ label, columns, rows, rowKey }: TableProps<Row>) {
  return (
    <div className="relative overflow-x-auto card">
      <table aria-label={label} className="w-full text-left @max-2xl:block">
        <thead className="border-b text-xs text-muted @max-2xl:hidden">
          <tr>
            {columns.map(({ header, actions, width, minor }) => (
              <th
                key={header}
                scope="col"
                className={clsx(
                  'px-3 first:pl-4 py-2.5 font-medium whitespace-nowrap',
                  width,
                  minor && MINOR,
                )}
              >
                <span className={clsx(actions && 'sr-only')}>{header}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody className="divide-y @max-2xl:block">
          {rows.map((row) => (
            <tr key={rowKey(row)} className="@max-2xl:grid @max-2xl:grid-cols-1 @max-2xl:gap-2 @max-2xl:p-4">
              {columns.map(({ header, cell, actions, minor }, index) => (
                <td
                  key={header}
                  className={clsx(
                    '@max-2xl:flex @max-2xl:empty:hidden @max-wide:[&_time]:whitespace-normal @2xl:px-3 @2xl:py-2.5 @2xl:first:pl-4 @2xl:last:pr-4',
                    actions && 'text-right',
                    minor && MINOR,
                  )}
                >
                  {index > 0 && !actions && (
                    <span className="w-24 shrink-0 text-muted @2xl:hidden">{header}</span>
                  )}
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
