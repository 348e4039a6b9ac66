import { Option } from 'commander';
import { invalid } from '../lib/platform/base/errors';
import type { Limit, Per } from '../lib/platform/base/limits';

/** `--limit`, which may be repeated. */
export const limitOption = (meaning: string) =>
  new Option(
    '--limit <[meter=]count/per>',
    `${meaning}, such as 100/minute or tokens=5000/month; repeat for more`,
  ).argParser((text: string, earlier: string[] = []) => [...earlier, text]);

export function readLimit(text: string): Limit {
  const [, meter = 'requests', count, per] = /^(?:([^=]+)=)?(\d+)\/(\w+)$/.exec(text.trim()) ?? [];
  if (!count)
    throw invalid('--limit', 'must be a whole number and a period, like 100/minute or tokens=5000/month');
  return { meter, limit: Number(count), per: per as Per };
}

export const writeLimit = ({ meter, limit, per }: Limit) => `${meter}=${limit}/${per}`;
