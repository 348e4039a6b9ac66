import { chmodSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { launch, removeDir, tempDir, waitFor } from './processes';
import { findOrInstall } from './programs';

/** An nginx with `http` as that block of its settings, which must listen on `port`. Relative paths are in a folder of its own. */
export async function startNginx(port: number, http: string) {
  const folder = tempDir();
  // Started by root, the workers are another user.
  chmodSync(folder, 0o711);
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  const file = path.join(folder, 'nginx.conf');
  writeFileSync(file, `daemon off; pid pid; events {} http { access_log off; ${scratch.join('')}\n${http} }`);
  const nginx = launch(findOrInstall('nginx'), ['-c', file, '-p', folder, '-e', 'stderr']);
  void nginx.exited.then(() => removeDir(folder));
  const url = `http://127.0.0.1:${port}`;
  await waitFor(() => fetch(url).catch(() => false), 'nginx');
  return { ...nginx, url };
}
