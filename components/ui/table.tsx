import clsx from 'clsx';
import type { ReactNode } from 'react';

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;
  /** For a column of buttons: the header is only read aloud. */
  actions?: boolean;
  /** A width class, such as `w-1/4`. */
  width?: string;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  rowKey: (row: Row) => string;
}

/** On a narrow screen each row becomes a card, headed by its first column. */
export function Table<Row>({ label, columns, rows, rowKey }: TableProps<Row>) {
  return (
    <div className="relative overflow-x-auto card">
      <table aria-label={label} className="w-full text-left max-lg:block">
        <thead className="border-b text-xs text-muted max-lg:hidden">
          <tr>
            {columns.map(({ header, actions, width }) => (
              <th
                key={header}
                scope="col"
                className={clsx('px-3 first:pl-4 py-2.5 font-medium whitespace-nowrap', width)}
              >
                <span className={clsx(actions && 'sr-only')}>{header}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody className="divide-y max-lg:block">
          {rows.map((row) => (
            <tr key={rowKey(row)} className="max-lg:grid max-lg:grid-cols-1 max-lg:gap-2 max-lg:p-4">
              {columns.map(({ header, cell, actions }, index) => (
                <td
                  key={header}
                  className={clsx(
                    'max-lg:flex max-lg:empty:hidden max-lg:[&_time]:whitespace-normal lg:px-3 lg:py-2.5 lg:first:pl-4 lg:last:pr-4',
                    actions && 'text-right',
                  )}
                >
                  {index > 0 && !actions && (
                    <span className="w-24 shrink-0 text-muted lg:hidden">{header}</span>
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
