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
      <div className="flex h-5 items-end gap-0.5">
        {counts.map((count, day) => (
          <div
            key={day}
            className={`w-1.25 rounded-[1px] ${count > 0 ? 'bg-accent' : 'bg-line'}`}
            style={{ height: 2 + (18 * count) / most }}
          />
        ))}
      </div>
      <span className="text-xs text-muted tabular-nums">{t.number(total, { notation: 'compact' })}</span>
    </div>
  );
}
