import { SETTING_NAMES } from '../../lib/platform/instance/config';
import { CHEAP_PASSWORDS, shared } from './shared';

// Code imported from lib/ sees the shared stack's settings and never the developer's own.
const isSetting = (name) =>
  SETTING_NAMES.includes(name) || /^(POSTGRES_URL$|NEXT_PUBLIC_SUPABASE_|NEXUS_(?!TEST_))/.test(name);
for (const name of Object.keys(process.env).filter(isSetting)) delete process.env[name];
if (process.env.NEXUS_TEST_PASS) Object.assign(process.env, shared.env, CHEAP_PASSWORDS);

// A whole run needs them all, so no test there is held up halfway while one starts.
if (process.env.NEXUS_TEST_PASS && process.env.NEXUS_TEST_WHOLE_RUN)
  void [shared.url, shared.redisInstanceUrl];
