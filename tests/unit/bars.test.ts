import { afterEach, expect, test, vi } from 'vitest';
import { emptyBars, fillBars, RANGES, spanOf, startOf } from '../../components/usage/bars';

const HOUR = 3_600_000;

afterEach(() => vi.unstubAllEnvs());

// India is half an hour off UTC's hours, and New York's clocks go back within these ranges.
test.each(['UTC', 'Asia/Kolkata', 'America/New_York'])(
  'in %s, a bar spans the hours that it counts',
  (zone) => {
    vi.stubEnv('TZ', zone);
    const now = new Date('2030-11-03T15:20:00Z');
    for (const range of RANGES) {
      const empty = emptyBars(range, 'en', now);
      const hours = [];
      for (let hour = Math.floor(Date.parse(startOf(empty)) / HOUR) * HOUR; hour < now; hour += HOUR)
        hours.push({ start: new Date(hour).toISOString(), count: hours.length + 1 });

      const spanned = empty.map((_, nth) => {
        const { start_date, end_date = now.toISOString() } = spanOf(empty, nth);
        expect(Date.parse(start_date) % HOUR).toBe(0);
        const within = hours.filter(({ start }) => start >= start_date && start <= end_date);
        return within.reduce((sum, { count }) => sum + count, 0);
      });
      expect(spanned).toEqual(fillBars(empty, hours).map(({ admitted }) => admitted));
    }
  },
);
