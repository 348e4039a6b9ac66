import { chmodSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { freePort } from '../cli/system/ports';
import { launch, removeDir, tempDir } from './processes';
import { findOrInstall } from './programs';

/** PgBouncer in transaction mode, with few enough server connections that clients must share them. `extra` lines override its settings. */
export async function startPgBouncer(databaseUrl: string, extra: string[] = []) {
  const [url, folder, port] = [new URL(databaseUrl), tempDir(), await freePort()];
  chmodSync(folder, 0o755);
  writeFileSync(path.join(folder, 'users'), `"${url.username}" "${url.password}"\n`);
  const settings = [
    '[databases]',
    `* = host=${url.hostname} port=${url.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = scram-sha-256',
    `auth_file = ${folder}/users`,
    'pool_mode = transaction',
    'default_pool_size = 20',
    'max_client_conn = 500',
    'server_round_robin = 1',
    'log_connections = 0',
    'log_disconnections = 0',
    ...extra,
  ];
  writeFileSync(path.join(folder, 'pgbouncer.ini'), settings.join('\n'));
  const account = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];
  const pooler = launch(findOrInstall('pgbouncer'), [...account, path.join(folder, 'pgbouncer.ini')]);
  void pooler.exited.then(() => removeDir(folder));
  await pooler.waitForOutput(/process up/);
  url.port = String(port);
  return { ...pooler, url: url.href };
}
