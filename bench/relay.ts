import { once } from 'node:events';
import net from 'node:net';
import { LOOPBACK } from '../cli/system/ports';

/** A relay on loopback that makes Postgres far away: it holds each of its replies for `delay.ms`. */
export async function startDelayingRelay(databaseUrl: string, delay: { ms: number }) {
  const url = new URL(databaseUrl);
  const port = Number(url.port);
  const server = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ host: LOOPBACK, port, noDelay: true });
    near.on('error', () => undefined).on('close', () => far.destroy());
    far.on('error', () => undefined).on('close', () => near.destroy());
    near.pipe(far);
    far.on('data', (bytes) =>
      delay.ms > 0 ? setTimeout(() => near.write(bytes), delay.ms) : near.write(bytes),
    );
  });
  await once(server.listen(0, LOOPBACK).unref(), 'listening');
  url.port = String((server.address() as net.AddressInfo).port);
  return url.href;
}
