import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export async function listen(server: Server, port: number, host = LOOPBACK): Promise<number> {
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');
  return (server.address() as AddressInfo).port;
}

/**
 * Binds the port and lets it go again. Port 0 finds a free one, which Linux then gives to no one else for a minute:
 * a connection that the server has closed stays in TIME_WAIT, and only a server that names the port can bind it.
 */
export async function probePort(port: number, host = LOOPBACK): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  const bound = await listen(server, port, host);
  try {
    if (port === 0 && process.platform === 'linux') await once(connect(bound, host).resume(), 'close');
  } finally {
    await once(server.close(), 'close');
  }
  return bound;
}

export const freePort = (preferred = 0) => probePort(preferred).catch(() => probePort(0));
