import { phrase } from '@/components/host/phrase';

const HOUR = 3_600_000;

export const RANGES = [phrase('24 hours'), phrase('7 days'), phrase('30 days')];

export type Range = (typeof RANGES)[number];

export interface Bar {
  start: number;
  label: string;
  admitted: number;
  refused: number;
}

/** An empty bar for each hour of a range, or each of its days in the viewer's zone. */
export function emptyBars(range: Range, locale?: string, now = new Date()): Bar[] {
  const length = parseInt(range);
  const hourly = range === '24 hours';
  return Array.from({ length }, (_, index) => {
    const back = length - 1 - index;
    const start = hourly
      ? new Date((Math.floor(now.getTime() / HOUR) - back) * HOUR)
      : new Date(now.getFullYear(), now.getMonth(), now.getDate() - back);
    const label = start.toLocaleString(
      locale,
      hourly ? { timeStyle: 'short' } : { month: 'short', day: 'numeric' },
    );
    return { start: start.getTime(), label, admitted: 0, refused: 0 };
  });
}

export const startOf = (bars: Bar[]) => new Date(Math.min(...bars.map((bar) => bar.start))).toISOString();

/** Adds the API's hourly buckets to the bars in which they start. */
export function fillBars(empty: Bar[], buckets: { start: string; count: number; refused?: number }[]): Bar[] {
  const bars = empty.map((bar) => ({ ...bar }));
  for (const { start, count, refused = 0 } of buckets) {
    const bar = bars.findLast((candidate) => candidate.start <= Date.parse(start)) ?? bars[0];
    if (!bar) continue;
    bar.admitted += count;
    bar.refused += refused;
  }
  return bars;
}

/** The times that a bar counts, both included: the whole UTC hours that `fillBars` gives it. The last has no end. */
export function spanOf(bars: Bar[], nth: number) {
  const [start = 0, end] = bars
    .slice(nth, nth + 2)
    .map((bar) => (bar === bars[0] ? Math.floor : Math.ceil)(bar.start / HOUR) * HOUR);
  return {
    start_date: new Date(start).toISOString(),
    end_date: end === undefined ? undefined : new Date(end - 1).toISOString(),
  };
}

/** Up to five round, whole numbers for an axis, from 0 to at least `most`. */
export function ticksFor(most: number): number[] {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(most / 4)));
  const step = Math.ceil(most / 4 / unit) * unit;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, nth) => nth * step);
}
