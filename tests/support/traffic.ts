import { onTestFinished } from 'vitest';
import { waitFor } from '../../scripts/processes';

const MAX_REQUESTS = 100_000;

/**
 * Keeps `clients` requests in flight, spread over `urls`, each with the key that `pickKey` gives at the time.
 * Every answer goes into `answers`; a request that got none does not.
 */
export function runTraffic(urls: string[], pickKey: (nth: number) => { key: string }, clients = 12) {
  const answers = [];
  let [sent, running] = [0, true];
  async function client(url) {
    while (running && sent < MAX_REQUESTS) {
      const key = pickKey(sent++);
      const startedAt = performance.now();
      try {
        const response = await fetch(`${url}/api/secure/ping`, { headers: { 'X-API-Key': key.key } });
        const { status, headers } = response;
        answers.push({
          key,
          url,
          status,
          id: headers.get('x-request-id'),
          startedAt,
          endedAt: performance.now(),
        });
        await response.arrayBuffer();
      } catch {
        return;
      }
    }
  }
  const done = Promise.all(Array.from({ length: clients }, (_, nth) => client(urls[nth % urls.length])));
  const stop = async () => {
    running = false;
    await done;
  };
  onTestFinished(stop);

  /** Waits until every URL has given `count` more answers, of `status` if that is given. */
  function more(count: number, status?: number, among = urls) {
    const from = answers.length;
    const enough = (url) =>
      answers.slice(from).filter((each) => each.url === url && (!status || each.status === status)).length >=
      count;
    return waitFor(() => among.every(enough), `${count} answers of ${status ?? 'any status'}`, 60_000);
  }
  return { answers, stop, more };
}
