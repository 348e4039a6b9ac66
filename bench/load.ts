import { randomInt } from 'node:crypto';
import path from 'node:path';
import { launch } from '../scripts/processes';
import { findOrInstall } from '../scripts/programs';
import { FEW_KEYS } from './keys';
import type { Sample } from './rounds';

const SCRIPT = path.join(import.meta.dirname, 'load.lua');

interface Load {
  connections?: number;
  firstKey?: number;
  keys?: number;
  status?: number;
  /** Makes it a POST to the verify route. */
  serviceKey?: string;
}

/** A contender that `wrk` drives. One unexpected status or socket error fails the run. */
export function load(
  url: string,
  { connections = 32, firstKey = 0, keys = FEW_KEYS, status = 200, serviceKey }: Load = {},
) {
  return async (seconds: number): Promise<Sample> => {
    const flags = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', '-s', SCRIPT];
    const args = [firstKey, keys, status, randomInt(2 ** 31), serviceKey ?? []].flat().map(String);
    const { output } = await launch(findOrInstall('wrk'), [...flags, url, '--', ...args]).exited;
    const result = JSON.parse(/^\{.*\}$/m.exec(output)?.[0] ?? '{}') as Sample & { failed?: number };
    if (result.failed !== 0 || result.rate === 0)
      throw new Error(`${url} did not always answer ${status}:\n${output}`);
    return result;
  };
}

/** A contender that calls its library directly, in the process of plain-server.ts. */
export function inProcess(url: string, { keys = FEW_KEYS, callers = 256 } = {}) {
  return async (seconds: number): Promise<Sample> => {
    const response = await fetch(`${url}/${keys}/${seconds}/${callers}`);
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()) as Sample;
  };
}
