import { withClient } from '../../lib/platform/db/client';
import { sampleKeyId, seedHistory } from '../dataset';
import { countRowsRead, prepareOverview, READS, useDatabase } from '../reads';
import { figure, type Finding, median, printTable, ROUNDS } from '../rounds';
import { memoryOf, type Servers } from '../servers';

async function timeRead(databaseUrl: string, read: () => Promise<unknown>): Promise<number> {
  await useDatabase(databaseUrl);
  const times = [];
  for (let run = 0; run < 7; run++) {
    const start = performance.now();
    await read();
    times.push(performance.now() - start);
  }
  // The first runs pay for a new connection and its caches.
  return median(times.slice(2));
}

/** The server's peak memory while it exports the busiest key's log. */
async function exportPeak(servers: Servers, env: Record<string, string>): Promise<number> {
  const { url, pid, stop } = await servers.instance(env);
  const headers = { 'X-API-Key': await servers.systemKey(env, 'admin,keys.read') };
  const response = await fetch(`${url}/api/keys/${sampleKeyId(10)}/logs?format=csv`, { headers });
  if (!response.ok) throw new Error(await response.text());
  let lines = 0;
  for await (const chunk of response.body as unknown as AsyncIterable<Uint8Array>)
    lines += chunk.filter((byte) => byte === 10).length;
  const peak = memoryOf(pid, 'VmHWM') ?? NaN;
  console.log(`Exported ${figure(lines - 1)} rows with a peak of ${figure(peak)} MB`);
  await stop();
  return peak;
}

/** Every read at 100,000 keys and 2 million log rows, beside the same at a tenth of that. */
export async function reads(servers: Servers): Promise<Finding[]> {
  const [small, large] = [await servers.database(), await servers.database()];
  await seedHistory(small.DATABASE_URL, 10_000, 200_000);
  await seedHistory(large.DATABASE_URL, 100_000, 2_000_000);
  for (const { DATABASE_URL } of [small, large]) await prepareOverview(DATABASE_URL);

  const rows = [];
  let worst = 0;
  for (const [name, read] of Object.entries(READS)) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      times.push({
        small: await timeRead(small.DATABASE_URL, read),
        large: await timeRead(large.DATABASE_URL, read),
      });
    }
    const ms = median(times.map((time) => time.large));
    const ratio = median(times.map((time) => time.large / time.small));
    const { indexed, scanned } = await countRowsRead(large.DATABASE_URL, read);
    rows.push([name, figure(ms), figure(ratio), `${indexed}`, `${scanned}`]);
    worst = Math.max(worst, ratio);
  }
  printTable(['Read', 'ms', '÷ a tenth of the data', 'Rows from indexes', 'Rows scanned'], rows);
  const growth = (await exportPeak(servers, large)) / (await exportPeak(servers, small));
  return [
    { measure: 'Worst read ÷ itself at a tenth of the data', values: [worst], atMost: 2 },
    { measure: 'Export memory ÷ that for a tenth of the rows', values: [growth], atMost: 1.25 },
  ];
}

async function timeImport(servers: Servers, rows: number, owners: 'users' | 'tenants') {
  const env = await servers.database();
  const file = await servers.keyFile(env.DATABASE_URL, rows, owners);
  // The worst case for a plan: Postgres believes that our tables are all but empty.
  await withClient(env.DATABASE_URL, (client) => client.query('analyze'));
  const start = performance.now();
  const { pid, exited } = servers.startCli(['import', file], env);
  let peak = 0;
  const timer = setInterval(() => (peak = memoryOf(pid, 'VmHWM') ?? peak), 50);
  const { code, output } = await exited.finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(output);
  const seconds = (performance.now() - start) / 1000;
  console.log(
    `Imported ${figure(rows)} rows for ${owners} in ${figure(seconds)} s with a peak of ${figure(peak)} MB`,
  );
  return { seconds, peak };
}

export async function imports(servers: Servers): Promise<Finding[]> {
  const findings = [];
  for (const owners of ['users', 'tenants'] as const) {
    const small = await timeImport(servers, 10_000, owners);
    const large = await timeImport(servers, 100_000, owners);
    const growth = large.seconds / small.seconds;
    findings.push(
      { measure: `Peak MB importing 100,000 rows: ${owners}`, values: [large.peak], atMost: 300 },
      { measure: `Time to import 100,000 ÷ 10,000 rows: ${owners}`, values: [growth], atMost: 12 },
    );
  }
  return findings;
}
