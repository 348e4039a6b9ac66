import { randomUUID } from 'node:crypto';

/**
 * Numbers the batches of each lane. Postgres takes a writer's number once, so a batch whose reply was lost can be
 * sent again.
 */
export function batchNumbers() {
  const lanes: { writer: string; last: number }[] = [];
  return (lane: number): [writer: string, batch: number] => {
    const own = (lanes[lane] ??= { writer: randomUUID(), last: 0 });
    return [own.writer, ++own.last];
  };
}
