import { getConfig, readSettings, supabaseSettings } from '../../lib/config';
import { withClient } from '../../lib/db/client';
import { assertSecretsMatch } from '../../lib/keys/reseal';
import { closeConnections } from '../../lib/lifecycle';
import { redisStatus } from '../../lib/rate-limit';
import { loadEnvironment } from '../environment';
import { describeFailure } from '../failure';
import { appliedVersions } from '../migrations/apply';
import { listMigrations } from '../migrations/files';

interface Check {
  name: string;
  /** The checks that must have passed for this one to mean anything. */
  needs: string[];
  /** Says what is well, or throws what is wrong. */
  run(): Promise<string> | string;
  remedy: string;
}

const databaseUrl = () => readSettings(['DATABASE_URL']).DATABASE_URL;

const CHECKS: Check[] = [
  {
    name: 'Settings',
    needs: [],
    run() {
      loadEnvironment();
      process.env.LOG_LEVEL = 'silent';
      supabaseSettings(getConfig());
      return 'Valid';
    },
    remedy: '.env.example describes every setting.',
  },
  {
    name: 'Database',
    needs: [],
    run: () =>
      withClient(databaseUrl(), async (client) => {
        const { rows } = await client.query<{ version: string; fit: boolean }>(`
          select current_setting('server_version') as version,
            coalesce(has_table_privilege(to_regclass('auth.users'), 'select'), false) as fit`);
        if (!rows[0]?.fit) throw new Error('This role cannot read auth.users');
        return `Postgres ${rows[0].version}`;
      }),
    remedy:
      'Check that Postgres is running and that DATABASE_URL names the postgres role of a Supabase project.',
  },
  {
    name: 'Migrations',
    needs: ['Database'],
    async run() {
      const applied = await withClient(databaseUrl(), (client) => appliedVersions(client));
      const pending = listMigrations({ example: false }).filter(({ version }) => !applied.has(version));
      if (pending.length > 0) throw new Error(`${pending.length} not applied`);
      return 'Up to date';
    },
    remedy: 'Run "nexus-keys migrate".',
  },
  {
    name: 'Secret',
    needs: ['Settings', 'Migrations'],
    run: () => assertSecretsMatch().then(() => 'Matches the stored keys'),
    remedy: 'Otherwise restore the secret from your backup.',
  },
  {
    name: 'Auth',
    needs: ['Settings'],
    async run() {
      const { url, key } = supabaseSettings();
      const response = await fetch(`${url}/auth/v1/settings`, {
        headers: { apikey: key },
        signal: AbortSignal.timeout(5000),
      });
      if (!response.ok) throw new Error(`Supabase Auth answered ${response.status}`);
      return `Answers at ${url}`;
    },
    remedy: 'Check SUPABASE_URL and SUPABASE_PUBLISHABLE_KEY, and that the project is not paused.',
  },
  {
    name: 'Redis',
    needs: ['Settings'],
    async run() {
      const status = await redisStatus();
      if (status === 'down') throw new Error('It does not answer, so limits are counted in Postgres');
      return status === 'up' ? 'Counts the rate limits' : 'Not configured: Postgres counts the rate limits';
    },
    remedy: 'Start Redis, or correct REDIS_URL and REDIS_CLUSTER.',
  },
];

export async function runChecks() {
  const results: { name: string; status: 'ok' | 'failed' | 'skipped'; detail: string }[] = [];
  for (const check of CHECKS) {
    const { name, needs, remedy } = check;
    const unmet = results.find((result) => needs.includes(result.name) && result.status !== 'ok');
    try {
      if (unmet) results.push({ name, status: 'skipped', detail: `Needs ${unmet.name}` });
      else results.push({ name, status: 'ok', detail: await check.run() });
    } catch (error) {
      results.push({
        name,
        status: 'failed',
        detail: `${describeFailure(error).replace(/\.$/, '')}. ${remedy}`,
      });
    }
  }
  await closeConnections();
  return results;
}
