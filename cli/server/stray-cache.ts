import { existsSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import path from 'node:path';

/**
 * In CI or a container, Next's telemetry makes an empty `cache` in the working folder, even when it is turned off.
 * No setting prevents that, and building from another folder would write the way back into the build.
 */
export async function withoutStrayCache<T>(workingFolder: string, runNext: () => Promise<T>): Promise<T> {
  const cache = path.join(workingFolder, 'cache');
  if (existsSync(cache)) return runNext();
  // It may never have been made, or someone may have put it to use.
  return runNext().finally(() => rmdir(cache).catch(() => undefined));
}
