import { quickQueryOnce } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { decodeWindows, encodeWindows, type WindowCounts } from './batch';
import type { Claim, ClaimResult, RateLimiter } from './limiter';

const TAKE = `select to_json(taken) as taken
  from eco_private.take_windows(json_populate_record(null::eco_private.window_demands, $1), $2) taken`;

/** Windows by themselves. With no Redis, a key's are taken by the statement that admits it, in the same function. */
export class PostgresLimiter implements RateLimiter {
  constructor(private readonly instance: Instance) {}

  async take(claims: Claim[]): Promise<ClaimResult[]> {
    const demands = claims.map(({ windows }) => windows);
    const values = [JSON.stringify(encodeWindows(demands)), claims.map(() => 'VALID')];
    const [{ taken }] = (await quickQueryOnce(this.instance, TAKE, values)) as [
      { taken: WindowCounts & { outcomes: string[] } },
    ];
    return decodeWindows(demands, taken.outcomes, taken);
  }
}
