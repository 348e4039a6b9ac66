import Link from 'next/link';
import type { ReactNode } from 'react';
import { formatNumber } from '@/components/ui/format';
import { NoRows, Section } from '@/components/ui/section';

interface RankingProps<Row> {
  title: string;
  rows: Row[];
  label: (row: Row) => ReactNode;
  href: (row: Row) => string;
}

/** Counts, largest first, each over a bar of its size. */
export function Ranking<Row extends { count: number }>({ title, rows, label, href }: RankingProps<Row>) {
  const most = rows[0]?.count ?? 1;
  return (
    <Section title={title}>
      {rows.length === 0 ? (
        <NoRows>None in this period.</NoRows>
      ) : (
        <ol className="card grid grid-cols-1 gap-1 p-2">
          {rows.map((row, nth) => (
            <li key={nth}>
              <Link
                href={href(row)}
                prefetch={false}
                className="group relative isolate flex items-baseline justify-between gap-4 px-2 py-1.5"
              >
                <span
                  className="absolute inset-y-0 left-0 -z-1 rounded-md bg-subtle"
                  style={{ width: `${(100 * row.count) / most}%` }}
                />
                <bdi className="min-w-0 truncate group-hover:underline">{label(row)}</bdi>
                <span className="font-medium tabular-nums">{formatNumber(row.count)}</span>
              </Link>
            </li>
          ))}
        </ol>
      )}
    </Section>
  );
}
