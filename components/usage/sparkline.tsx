import { countOf, formatNumber } from '@/components/ui/format';

const compact = new Intl.NumberFormat('en', { notation: 'compact' });

/** Admitted requests a day, oldest first. */
export function Sparkline({ counts }: { counts: number[] }) {
  const most = Math.max(...counts, 1);
  const total = counts.reduce((sum, count) => sum + count, 0);
  return (
    <div
      role="img"
      aria-label={`${countOf(total, 'request')} in ${counts.length} days`}
      title={counts.map(formatNumber).join(' · ')}
      className="flex items-end gap-2"
    >
      <svg width={counts.length * 7} height={20} className="shrink-0" aria-hidden>
        {counts.map((count, day) => {
          const height = 2 + (18 * count) / most;
          const className = count > 0 ? 'fill-accent' : 'fill-line';
          return (
            <rect
              key={day}
              x={day * 7}
              y={20 - height}
              width={5}
              height={height}
              rx={1}
              className={className}
            />
          );
        })}
      </svg>
      <span className="text-xs text-muted tabular-nums">{compact.format(total)}</span>
    </div>
  );
}
