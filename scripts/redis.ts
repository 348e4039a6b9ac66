import { freePort } from '../cli/system/ports';
import { findRedis } from './programs';
import { launch, removeDir, tempDir } from './processes';

/** A redis-server that saves nothing. Pass a stopped one's `port` to bring it back. */
export async function startRedis({ port = 0, args = [] as string[] } = {}) {
  port ||= await freePort();
  const cwd = tempDir();
  const redis = launch(findRedis(), ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', ...args], {
    cwd,
  });
  void redis.exited.then(() => removeDir(cwd));
  await redis.waitForOutput(/Ready to accept connections/);
  return { ...redis, port, url: `redis://127.0.0.1:${port}` };
}
