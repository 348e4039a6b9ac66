import clsx from 'clsx';
import { type KeyboardEvent, useState } from 'react';
import { useText } from '@/components/host/text';
import { type Bar, ticksFor } from './bars';

interface UsageChartProps {
  bars: Bar[];
  /** A bar's counts, in words. */
  describe: (bar: Bar) => string;
  /** Gets the place of a bar that was clicked, or on which Enter or Space was pressed. */
  onPick?: (nth: number) => void;
}

/** Stacked bars that are a list box: one stop for Tab, in which the arrows, Home and End move the focus. */
export function UsageChart({ bars, describe, onPick }: UsageChartProps) {
  const t = useText();
  const [shown, setShown] = useState<number>();
  const [tabStop, setTabStop] = useState<number>();
  const last = bars.length - 1;
  const ticks = ticksFor(Math.max(...bars.map((bar) => bar.admitted + bar.refused)));
  const height = (count: number) => `${(100 * count) / Math.max(...ticks)}%`;
  const labelEvery = Math.ceil(bars.length / 8);
  const inWords = (bar: Bar) => t('{time}: {counts}', { time: bar.label, counts: describe(bar) });
  const along = (100 * (shown ?? 0)) / last;

  function onKeyDown(event: KeyboardEvent<HTMLElement>, nth: number) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const to = { ArrowLeft: nth - 1, ArrowRight: nth + 1, Home: 0, End: last }[event.key];
    if (to !== undefined)
      (event.currentTarget.parentElement?.children[to] as HTMLElement | undefined)?.focus();
    else if (onPick && ['Enter', ' '].includes(event.key)) onPick(nth);
    else return;
    event.preventDefault();
  }

  return (
    <div dir="ltr" className="relative mt-9 mb-6 ml-10 h-44 text-xs text-muted">
      {ticks.map((tick) => (
        <div key={tick} aria-hidden className="absolute inset-x-0 border-t" style={{ bottom: height(tick) }}>
          <span className="absolute -top-2 right-full mr-2 whitespace-nowrap">
            {t.number(tick, { notation: 'compact' })}
          </span>
        </div>
      ))}
      <div
        role="listbox"
        aria-orientation="horizontal"
        aria-label={t('Usage over time. The arrow keys step through the bars.')}
        className="relative flex h-full"
        onBlur={() => setShown(undefined)}
        onPointerLeave={({ currentTarget }) =>
          setShown(currentTarget.matches(':focus-within') ? tabStop : undefined)
        }
      >
        {bars.map((bar, nth) => (
          <div
            key={bar.start}
            role="option"
            aria-label={inWords(bar)}
            aria-selected={nth === tabStop}
            tabIndex={nth === Math.min(tabStop ?? last, last) ? 0 : -1}
            className={clsx(
              'relative flex min-w-0 flex-1 flex-col items-center justify-end outline-offset-0',
              nth === shown && 'bg-ink/6',
              onPick && 'cursor-pointer',
            )}
            onFocus={() => {
              setTabStop(nth);
              setShown(nth);
            }}
            onPointerEnter={() => setShown(nth)}
            onClick={() => onPick?.(nth)}
            onKeyDown={(event) => onKeyDown(event, nth)}
          >
            <div className="w-4/5 max-w-14 bg-refused" style={{ height: height(bar.refused) }} />
            <div className="w-4/5 max-w-14 bg-accent" style={{ height: height(bar.admitted) }} />
            {nth % labelEvery === 0 && (
              <time
                dateTime={new Date(bar.start).toISOString()}
                className={clsx(
                  'absolute top-full mt-2 whitespace-nowrap',
                  nth % (3 * labelEvery) > 0 && '@max-2xl:hidden',
                )}
              >
                {bar.label}
              </time>
            )}
          </div>
        ))}
      </div>
      {shown !== undefined && bars[shown] && (
        // Moved back by as much of its own width as it is along the chart, so that it never sticks out.
        <div
          aria-hidden
          className="absolute bottom-full mb-1.5 w-max max-w-full card px-2 py-1 font-medium text-ink"
          style={{ left: `${along}%`, translate: `-${along}%` }}
        >
          {inWords(bars[shown])}
        </div>
      )}
    </div>
  );
}
