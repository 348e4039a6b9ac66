import { setTimeout as sleep } from 'node:timers/promises';

/** One turn: requests a second, and latencies in milliseconds. */
export interface Sample {
  rate: number;
  p50: number;
  p99: number;
}

export type Contender = (seconds: number) => Promise<Sample>;

export const ROUNDS = 9;

/** V8 is still optimising Next after ten thousand requests. After a short warm-up, the busier server looks faster. */
const WARM_UP_SECONDS = 12;

export function percentile(values: number[], share: number): number {
  return (
    values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN
  );
}

export const median = (values: number[]) => percentile(values, 0.5);

export const figure = (value: number) =>
  value >= 100 || Number.isInteger(value)
    ? Math.round(value).toLocaleString('en')
    : value.toFixed(value >= 10 ? 1 : 2);

const withSpread = (values: number[]) =>
  `${figure(median(values))} (${figure(Math.min(...values))}–${figure(Math.max(...values))})`;

export function printTable(headings: string[], rows: string[][]): void {
  console.log(
    `\n${[headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`,
  );
}

/** Warms each contender up, lets them take turns, prints how each did, and returns a way to compare two. */
export async function takeTurns(
  contenders: Record<string, Contender>,
  { seconds = 2, warmUpSeconds = WARM_UP_SECONDS, leadInSeconds = 0, rounds = ROUNDS } = {},
) {
  const entries = Object.entries(contenders).map(([name, run]) => ({ name, run, samples: [] as Sample[] }));
  for (const { run } of entries) await run(warmUpSeconds);
  for (let round = 0; round < rounds; round++) {
    // Back and forth, so that a drift in the machine's speed favours no one.
    for (const { run, samples } of round % 2 ? entries.toReversed() : entries) {
      if (leadInSeconds > 0) await run(leadInSeconds);
      await sleep(200);
      samples.push(await run(seconds));
    }
  }

  const series = (name: string, measure: keyof Sample) =>
    entries.find((entry) => entry.name === name)?.samples.map((sample) => sample[measure]) ?? [];
  const row = (name: string) => [
    name,
    withSpread(series(name, 'rate')),
    figure(median(series(name, 'p50'))),
    figure(median(series(name, 'p99'))),
  ];
  printTable(['Contender', 'A second (range)', 'p50 ms', 'p99 ms'], Object.keys(contenders).map(row));
  /** The ratio of two contenders in each round. */
  return (ours: string, theirs: string, measure: keyof Sample = 'rate') => {
    const against = series(theirs, measure);
    return series(ours, measure).map((value, round) => value / (against[round] ?? NaN));
  };
}

export interface Finding {
  measure: string;
  values: number[];
  atLeast?: number;
  atMost?: number;
}

/** Prints the findings, and returns whether every median meets its target. */
export function report(findings: Finding[]): boolean {
  const judged = findings.map(({ measure, values, atLeast, atMost }) => {
    const middle = median(values);
    const met = middle >= (atLeast ?? -Infinity) && middle <= (atMost ?? Infinity);
    const target = [atLeast === undefined ? [] : `≥ ${atLeast}`, atMost === undefined ? [] : `≤ ${atMost}`]
      .flat()
      .join(', ');
    const result = values.length > 1 ? withSpread(values) : figure(middle);
    return { met, row: [measure, result, met ? target : `${target}, MISSED`] };
  });
  printTable(
    ['Measure', 'Median (range)', 'Target'],
    judged.map(({ row }) => row),
  );
  return judged.every(({ met }) => met);
}
