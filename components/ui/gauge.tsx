import clsx from 'clsx';

/** A bar that is `share` full. It repeats a figure beside it, so screen readers skip it. */
export function Gauge({
  share,
  alarming,
  className,
}: {
  share: number;
  alarming?: boolean;
  className?: string;
}) {
  return (
    <div aria-hidden className={clsx('h-1.5 overflow-hidden rounded-full bg-line', className)}>
      <div
        className={clsx('h-full', alarming ? 'bg-danger' : 'bg-accent')}
        style={{ width: `${Math.min(100, 100 * share)}%` }}
      />
    </div>
  );
}
