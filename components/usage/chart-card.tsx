import { lazy, Suspense } from 'react';
import type { Query } from '@/components/api/client';
import { useRead } from '@/components/api/hooks';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { emptyBars, fillBars, type Range, startOf } from './bars';
import type { ChartProps } from './usage-chart';

// The chart library is larger than all the other components together.
const UsageChart = lazy(() => import('./usage-chart'));

const SERIES = [
  { series: 'admitted', text: phrase('{count} admitted'), swatch: 'bg-accent' },
  { series: 'refused', text: phrase('{count} refused'), swatch: 'bg-refused' },
] as const;

/** A usage route's hours over a range, as bars. */
export function useBars(path: string, range: Range, query?: Query) {
  const empty = emptyBars(range, useText().locale);
  const start_date = startOf(empty);
  const { data, error, mutate } = useRead<{ buckets: Parameters<typeof fillBars>[1] }>(path, {
    ...query,
    bucket: 'hour',
    start_date,
  });
  return { data: data && fillBars(empty, data.buckets), error, mutate };
}

/** Totals above a chart: of admitted and refused requests, or of one `meter`. */
export function ChartCard({ bars, meter, onPick }: ChartProps) {
  const t = useText();
  const shown = meter ? [{ ...SERIES[0], text: phrase('{count} {meter}') }] : SERIES;
  const total = (series: 'admitted' | 'refused') => (
    <strong className="text-xl font-semibold text-ink">
      {t.number(bars.reduce((sum, bar) => sum + bar[series], 0))}
    </strong>
  );
  return (
    <div className="card p-4 sm:p-5">
      <p role="status" className="mb-3 flex flex-wrap gap-x-6">
        {shown.map(({ series, text, swatch }) => (
          <span key={series} className="text-muted">
            <span className={`mr-2 inline-block size-2.5 rounded-xs ${swatch}`} />
            {t.rich(text, { count: total(series), meter })}{' '}
          </span>
        ))}
      </p>
      {bars.some((bar) => bar.admitted + bar.refused > 0) ? (
        <div className="h-56 overflow-hidden">
          <Suspense>
            <UsageChart bars={bars} meter={meter} onPick={onPick} />
          </Suspense>
        </div>
      ) : (
        <p className="py-8 text-center text-muted">
          {meter ? t('Nothing in this period.') : t('No requests in this period.')}
        </p>
      )}
    </div>
  );
}
