import { FIRST_UNKNOWN_KEY } from '../keys';
import { load } from '../load';
import { type Contender, figure, type Finding, median, takeTurns } from '../rounds';
import { memoryOf, type Servers } from '../servers';
import { startLimiters } from './cases';

const MANY_KEYS = 1_000_000;
const SOAK_SECONDS = 300;

const unknownKeys = (url: string) =>
  load(`${url}/api/secure/ping`, { firstKey: FIRST_UNKNOWN_KEY, keys: MANY_KEYS, status: 401 });

/** Measures `main` while `other` runs too. */
const beside =
  (main: Contender, other: Contender): Contender =>
  async (seconds) =>
    (await Promise.all([main(seconds), other(seconds)]))[0];

export async function manyKeys(servers: Servers): Promise<Finding[]> {
  const contenders: Record<string, Contender> = {};
  for (const [size, keys] of Object.entries({ '1,000': 1000, '1,000,000': MANY_KEYS })) {
    for (const { limiter, url } of await startLimiters(servers, await servers.databaseWithKeys(keys))) {
      contenders[`${limiter}, ${size} keys`] = load(`${url}/api/secure/ping`, { keys });
    }
  }
  const ratio = await takeTurns(contenders);
  return ['Postgres', 'Redis'].map((limiter) => ({
    measure: `1,000,000 ÷ 1,000 keys: ${limiter}`,
    values: ratio(`${limiter}, 1,000,000 keys`, `${limiter}, 1,000 keys`),
    atLeast: 0.9,
  }));
}

export async function flood(servers: Servers): Promise<Finding[]> {
  const limiters = await startLimiters(servers, await servers.databaseWithKeys());
  const contenders: Record<string, Contender> = {};
  for (const { limiter, url } of limiters) {
    const good = load(`${url}/api/secure/ping`);
    contenders[`${limiter}, beside unknown keys`] = beside(good, unknownKeys(url));
    contenders[`${limiter}, beside the open route`] = beside(good, load(`${url}/api/health`));
    contenders[`${limiter}, the open route meanwhile`] = beside(load(`${url}/api/health`), good);
  }
  const ratio = await takeTurns(contenders, { warmUpSeconds: 6 });
  return limiters.flatMap(({ limiter }) => [
    {
      measure: `Beside unknown keys ÷ beside open requests: ${limiter}`,
      values: ratio(`${limiter}, beside unknown keys`, `${limiter}, beside the open route`),
      atLeast: 0.8,
    },
    {
      measure: `Guarded ÷ open requests, while both saturate: ${limiter}`,
      values: ratio(`${limiter}, beside the open route`, `${limiter}, the open route meanwhile`),
      atLeast: 0.8,
    },
  ]);
}

/** Both limiters at once, under good and unknown keys. */
export async function soak(servers: Servers): Promise<Finding[]> {
  const limiters = await startLimiters(servers, await servers.databaseWithKeys());
  const soaks = limiters.map(async ({ limiter, url, pid }) => {
    const readings: number[] = [];
    const timer = setInterval(() => readings.push(memoryOf(pid, 'VmRSS') ?? NaN), 1000);
    const mixed = beside(load(`${url}/api/secure/ping`), unknownKeys(url));
    const { rate } = await mixed(SOAK_SECONDS).finally(() => clearInterval(timer));
    const minutes = [0, 1, 2, 3, 4].map((minute) => median(readings.slice(minute * 60, minute * 60 + 60)));
    console.log(
      `${limiter}: ${figure(rate)} admitted a second; MB in each minute: ${minutes.map(figure).join(', ')}`,
    );
    const peak = memoryOf(pid, 'VmHWM') ?? NaN;
    const growth = (minutes[4] ?? NaN) / (minutes[1] ?? NaN);
    return [
      { measure: `Peak MB in a 5-minute soak: ${limiter}`, values: [peak], atMost: 400 },
      { measure: `Memory in minute 5 ÷ minute 2: ${limiter}`, values: [growth], atMost: 1.1 },
    ];
  });
  return (await Promise.all(soaks)).flat();
}
