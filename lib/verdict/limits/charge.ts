import { type Counts, decodePeriods, decodeWindows, encodePeriods } from './batch';
import { periodStandings, type Standing, windowStandings } from './standing';
import type { PeriodDemand, WindowDemand } from './terms';

/** Where one request's demands left their limits, by what eco_private.take_limits answered for it alone. */
export function standingsAfter(windows: WindowDemand[], periods: PeriodDemand[], counts: Counts): Standing[] {
  const [outcome = ''] = counts.outcomes;
  const results = decodeWindows([windows], counts.outcomes, counts.windows);
  const [counters = []] = decodePeriods([periods], encodePeriods([periods])?.places ?? [], counts.periods);
  return [
    ...results.flatMap((claimed) => windowStandings(windows, claimed)),
    ...periodStandings(periods, counters, outcome),
  ];
}
