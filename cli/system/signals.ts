import { once } from 'node:events';

/** Takes over the signals that ask a process to stop. Repeats are ignored: under npm, one Ctrl-C arrives twice. */
export function stopSignal() {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stop.abort());
  return { signal: stop.signal, stopped: once(stop.signal, 'abort') };
}
