import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { freePort, listen } from '../../cli/system/ports';

test('a free port is not handed out again, and a server can take it', async () => {
  const ports = [];
  while (ports.length < 400) ports.push(await freePort());
  expect(new Set(ports).size).toBe(ports.length);

  const server = createServer();
  expect(await listen(server, ports[0])).toBe(ports[0]);
  expect(await freePort(ports[0])).not.toBe(ports[0]);
  expect(await freePort(ports[1])).toBe(ports[1]);
  server.close();
});
