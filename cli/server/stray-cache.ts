import { existsSync, rmdirSync } from 'node:fs';
import path from 'node:path';

/**
 * In CI or a container, Next's telemetry makes an empty `cache` in the working folder, even when it is turned off.
 * No setting prevents that, and building from another folder would write the way back into the build.
 */
export async function withoutStrayCache<T>(workingFolder: string, runNext: () => Promise<T>): Promise<T> {
  const cache = path.join(workingFolder, 'cache');
  if (existsSync(cache)) return runNext();
  return runNext().finally(() => {
    try {
      rmdirSync(cache);
    } catch {
      // It was never made, or someone has put it to use.
    }
  });
}
