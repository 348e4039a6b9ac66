import { createHash, timingSafeEqual } from 'node:crypto';
import { NexusError } from '../../platform/base/errors';
import { unauthenticated } from '../../platform/http/challenge';
import type { Config } from '../../platform/instance/config';
import { withoutScheme } from '../../verdict/verify/read-key';

export type TokenSetting = 'CRON_SECRET' | 'METRICS_TOKEN';

const digest = (text: string) => createHash('sha256').update(text).digest();

/** Lets through only a request that bears the setting's value. While it is unset, the route is off. */
export function requireToken(config: Config, request: Request, setting: TokenSetting): void {
  const expected = config[setting];
  if (!expected) throw new NexusError(404, 'NOT_FOUND', `This route is off until ${setting} is set`);
  const given = withoutScheme(request.headers.get('authorization') ?? '');
  if (!timingSafeEqual(digest(given), digest(expected))) {
    throw unauthenticated(`Send ${setting} as a bearer token`, given !== '');
  }
}
