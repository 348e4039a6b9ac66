import { useText } from '@/components/host/text';

/** Admitted requests a day, oldest first. */
export function Sparkline({ counts }: { counts: number[] }) {
  const t = useText();
  const most = Math.max(...counts, 1);
  const total = counts.reduce((sum, count) => sum + count, 0);
  return (
    <div
      role="img"
      aria-label={t.count(total, '{count} request in {days} days', '{count} requests in {days} days', {
        days: counts.length,
      })}
      title={counts.map((count) => t.number(count)).join(' · ')}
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
      <span className="text-xs text-muted tabular-nums">{t.number(total, { notation: 'compact' })}</span>
    </div>
  );
}
