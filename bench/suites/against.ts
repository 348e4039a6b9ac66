import { FEW_KEYS } from '../keys';
import { load } from '../load';
import { type Finding, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { databaseWithPlan, startLimiters } from './cases';

const LAST_RELEASE = '4e9d96f';
const AUTHORIZE = '/api/keys/authorize?scopes=read';

async function startCases(servers: Servers) {
  const settings = await databaseWithPlan(servers);
  const serviceKey = await servers.systemKey(settings, 'keys.verify');
  const [{ url }, redis] = await startLimiters(servers, settings);
  return {
    'Forward-auth': load(url + AUTHORIZE),
    'Verify route': load(`${url}/api/keys/verify`, { serviceKey }),
    'Guarded route': load(`${url}/api/secure/ping`),
    'Forward-auth with Redis': load(redis.url + AUTHORIZE),
    'Forward-auth on three limits': load(url + AUTHORIZE, { firstKey: FEW_KEYS }),
  };
}

/** Today's throughput beside that of another commit, which has its own build, database and migrations. */
export async function against(servers: Servers, commit = LAST_RELEASE): Promise<Finding[]> {
  const theirs = await startCases(servers.at(commit));
  const ours = await startCases(servers);
  const findings = [];
  for (const name of Object.keys(ours) as (keyof typeof ours)[]) {
    console.log(`\n${name}`);
    // Only the guarded route goes through Next, which needs the whole warm-up.
    const options = name === 'Guarded route' ? {} : { warmUpSeconds: 4 };
    const ratio = await takeTurns({ today: ours[name], [commit]: theirs[name] }, options);
    // No worse, give or take the noise.
    findings.push({ measure: `${name} ÷ ${commit}`, values: ratio('today', commit), atLeast: 0.95 });
  }
  return findings;
}
