import { getMigrations } from 'better-auth/db/migration';
import { startHttpServer } from '../../cli/server/http';
import { benchKey, FEW_KEYS } from '../keys';
import { createPeer } from './auth';

let issued = 0;
const peers = (['standard', 'fastest'] as const).map((variant) =>
  createPeer(variant, () => benchKey(issued++ % FEW_KEYS)),
);
for (const [nth, { api, options }] of peers.entries()) {
  await (await getMigrations(options)).runMigrations();
  const { user } = await api.signUpEmail({
    body: { email: `peer${nth}@example.com`, password: 'benchmark', name: 'Peer' },
  });
  for (let made = 0; made < FEW_KEYS; made++) await api.createApiKey({ body: { userId: user.id } });
}

// Our own server, so that both contenders pay the same for HTTP.
const port = Number(process.env.PORT);
await startHttpServer({ host: '127.0.0.1', port, dev: false, dir: import.meta.dirname });
console.log(`The peer is ready at http://127.0.0.1:${port}`);
