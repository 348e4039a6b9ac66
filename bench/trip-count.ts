import { setTimeout as sleep } from 'node:timers/promises';
import { startDelayingRelay } from './relay';
import type { Finding } from './rounds';
import type { Settings } from './tables-database';

// As in the suite `trips`: a lone request's time ÷ that of one trip to a Postgres that is far away.

const DELAY_MS = 100;
const ROUNDS = 3;

type TripCase = [measure: string, run: () => Promise<unknown>, atMost: number];

/** Settings that lead through a relay, which adds no delay until `countTrips` sets one. */
export async function farAway(settings: Settings) {
  const delay = { ms: 0 };
  const DATABASE_URL = await startDelayingRelay(settings.DATABASE_URL, delay);
  return { delay, settings: { ...settings, DATABASE_URL } };
}

export async function countTrips(delay: { ms: number }, cases: TripCase[]): Promise<Finding[]> {
  // So that the process has seen the key and the tables, and its code is warm.
  for (const [, run] of cases) for (let nth = 0; nth < 10; nth++) await run();
  delay.ms = DELAY_MS;
  const findings = [];
  for (const [measure, run, atMost] of cases) {
    const values = [];
    for (let round = 0; round < ROUNDS; round++) {
      const start = performance.now();
      await run();
      values.push(Math.round((performance.now() - start) / DELAY_MS));
      await sleep(DELAY_MS);
    }
    findings.push({ measure: `Round trips: ${measure}`, values, atMost });
  }
  return findings;
}
