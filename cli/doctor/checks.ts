import { closeInstance } from '../../lib/manage/background/lifecycle';
import { defaultInstance } from '../../lib/entries/default-instance';
import { supabaseSettings } from '../../lib/platform/instance/config';
import { loadEnvironment } from '../environment';
import { describeFailure } from '../failure';
import { accessCheck } from './access';
import { authCheck } from './auth';
import { billingCheck } from './billing';
import type { Check } from './check';
import { databaseCheck, redisCheck } from './connections';
import { keyRoleCheck } from './key-role';
import { migrationToolsCheck } from './migration-tools';
import { erasuresCheck } from './erasures';
import { schemaChecks } from './schema';
import { tablesCheck } from './tables';

const settingsCheck: Check = {
  name: 'Settings',
  needs: [],
  run() {
    loadEnvironment();
    process.env.LOG_LEVEL = 'silent';
    supabaseSettings(defaultInstance.config);
    return 'Valid';
  },
  remedy: '.env.example describes every setting.',
};

const CHECKS = [
  settingsCheck,
  databaseCheck,
  ...schemaChecks,
  tablesCheck,
  keyRoleCheck,
  accessCheck,
  authCheck,
  redisCheck,
  billingCheck,
  migrationToolsCheck,
  erasuresCheck,
];

interface Result {
  name: string;
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  detail: string;
}

async function runCheck(check: Check): Promise<Result> {
  const { name, remedy } = check;
  try {
    const finding = await check.run();
    return typeof finding === 'string'
      ? { name, status: 'ok', detail: finding }
      : { name, status: 'warning', detail: finding.warning };
  } catch (error) {
    const advice = typeof remedy === 'string' ? remedy : remedy(error);
    const detail = `${describeFailure(error).replace(/\.$/, '')}. ${advice}`.trim();
    return { name, status: 'failed', detail };
  }
}

export async function runChecks(): Promise<Result[]> {
  const results: Result[] = [];
  for (const check of CHECKS) {
    const unmet = results.find(
      ({ name, status }) => check.needs.includes(name) && (status === 'failed' || status === 'skipped'),
    );
    results.push(
      unmet ? { name: check.name, status: 'skipped', detail: `Needs ${unmet.name}` } : await runCheck(check),
    );
  }
  await closeInstance(defaultInstance);
  return results;
}
