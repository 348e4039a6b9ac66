import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import type { Bar } from './bars';
import { UsageChart } from './usage-chart';

const SERIES = [
  { series: 'admitted', text: phrase('{count} admitted'), swatch: 'bg-accent' },
  { series: 'refused', text: phrase('{count} refused'), swatch: 'bg-refused' },
] as const;

interface ChartCardProps {
  bars: Bar[];
  meter?: string;
  onPick?: (nth: number) => void;
}

/** Totals above a chart: of admitted and refused requests, or of one `meter`. */
export function ChartCard({ bars, meter, onPick }: ChartCardProps) {
  const t = useText();
  const shown = meter ? [{ ...SERIES[0], text: phrase('{count} {meter}') }] : SERIES;
  const describe = (bar: Bar) =>
    shown.map(({ series, text }) => t(text, { count: bar[series], meter: meter ?? '' })).join(', ');
  const total = (series: 'admitted' | 'refused') => (
    <strong className="text-xl font-semibold text-ink">
      {t.number(bars.reduce((sum, bar) => sum + bar[series], 0))}
    </strong>
  );
  return (
    <div className="card p-4 sm:p-5">
      <p role="status" className="flex flex-wrap gap-x-6">
        {shown.map(({ series, text, swatch }) => (
          <span key={series} className="text-muted">
            <span className={`mr-2 inline-block size-2.5 rounded-xs ${swatch}`} />
            {t.rich(text, { count: total(series), meter })}{' '}
          </span>
        ))}
      </p>
      {bars.some((bar) => bar.admitted + bar.refused > 0) ? (
        <UsageChart bars={bars} describe={describe} onPick={onPick} />
      ) : (
        <p className="py-8 text-center text-muted">
          {meter ? t('Nothing in this period.') : t('No requests in this period.')}
        </p>
      )}
    </div>
  );
}
