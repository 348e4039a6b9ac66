import clsx from 'clsx';
import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { NoRows } from './section';

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;

  /** A width class, such as `w-1/4`. */
  width?: string;
  /** Left out where there is room for a table, but not for every column. */
  minor?: boolean;
}

type TableProps<Row> = {
  label: string;
  columns: Column<Row>[];
  /** A row's buttons, for a last column whose header is only read aloud. */
  actions?: (row: Row) => ReactNode;
  /** What to say in the table's place when there are no rows. */
  empty?: string;
} & ({ rows: (Row & { id: string })[]; rowKey?: undefined } | { rows: Row[]; rowKey: (row: Row) => string });

const CELL =
  '@max-2xl:flex @max-2xl:empty:hidden @max-wide:[&_time]:whitespace-normal @2xl:px-3 @2xl:py-2.5 @2xl:first:pl-4 @2xl:last:pr-4';
const HEADER = 'px-3 first:pl-4 py-2.5 font-medium whitespace-nowrap';
const MINOR = '@2xl:@max-wide:hidden';

/** In a narrow place each row becomes a card, headed by its first column. */
export function Table<Row>({ label, columns, actions, empty, rows, rowKey }: TableProps<Row>) {
  const t = useText();
  if (empty && rows.length === 0) return <NoRows>{empty}</NoRows>;
  return (
    <div className="relative overflow-x-auto card">
      <table aria-label={label} className="w-full text-left @max-2xl:block">
        <thead className="border-b text-xs text-muted @max-2xl:hidden">
          <tr>
            {columns.map(({ header, width, minor }) => (
              <th key={header} scope="col" className={clsx(HEADER, width, minor && MINOR)}>
                {header}
              </th>
            ))}
            {actions && (
              <th scope="col">
                <span className="sr-only">{t('Actions')}</span>
              </th>
            )}
          </tr>
        </thead>
        <tbody className="divide-y @max-2xl:block">
          {rows.map((row) => (
            <tr
              key={rowKey?.(row) ?? (row as { id: string }).id}
              className="@max-2xl:grid @max-2xl:grid-cols-1 @max-2xl:gap-2 @max-2xl:p-4"
            >
              {columns.map(({ header, cell, minor }, index) => (
                <td key={header} className={clsx(CELL, minor && MINOR)}>
                  {index > 0 && <span className="w-24 shrink-0 text-muted @2xl:hidden">{header}</span>}
                  {cell(row)}
                </td>
              ))}
              {actions && (
                <td className={clsx(CELL, '@max-2xl:has-[>:empty]:hidden')}>
                  <div className="flex items-center justify-end gap-2">{actions(row)}</div>
                </td>
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
