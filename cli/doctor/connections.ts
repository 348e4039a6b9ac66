import { isIP } from 'node:net';
import type pg from 'pg';
import { adviseOnDatabase } from '../../lib/platform/base/connection-advice';
import { withClient } from '../../lib/platform/db/client';
import { sqlState } from '../../lib/platform/db/failures';
import { defaultInstance } from '../../lib/entries/default-instance';
import { readSettings } from '../../lib/platform/instance/config';
import { assertRedisCounts } from '../../lib/verdict/limits/redis-check';
import type { Check, Finding } from './check';

export const databaseUrl = () => readSettings(['DATABASE_URL']).DATABASE_URL;

const isLocal = (host: string) =>
  isIP(host) ? /^(127\.|::1$)/.test(host) : /^\/|(^|\.)localhost$/i.test(host);

/** `well`, unless the connection leaves this machine unprotected. */
export function judgeDatabaseTls(client: Pick<pg.Client, 'host' | 'ssl'>, well: string): Finding {
  const { host } = client;
  const ssl = client.ssl as boolean | { rejectUnauthorized?: boolean };
  if (isLocal(host) || ssl === true || (ssl && ssl.rejectUnauthorized !== false)) return well;
  const flaw = ssl ? `the TLS certificate of ${host} is not verified` : `there is no TLS to ${host}`;
  return {
    warning: `${well}, but ${flaw}. Put sslmode=verify-full in DATABASE_URL, and a private root certificate in DATABASE_CA.`,
  };
}

export function judgeRedisTls(url: string, well: string): Finding {
  const { protocol, hostname } = new URL(url);
  if (protocol === 'rediss:' || isLocal(hostname.replace(/^\[|\]$/g, ''))) return well;
  return {
    warning: `${well}, but there is no TLS to ${hostname}. Outside a private network, start REDIS_URL with rediss://.`,
  };
}

export const databaseCheck: Check = {
  name: 'Database',
  needs: [],
  run: () =>
    withClient(databaseUrl(), async (client) => {
      const { rows } = await client.query<{ version: string; fit: boolean }>(`
          select current_setting('server_version') as version,
            coalesce(has_table_privilege(to_regclass('auth.users'), 'select'), false) as fit`);
      if (!rows[0]?.fit) throw new Error('This role cannot read auth.users');
      return judgeDatabaseTls(client, `Postgres ${rows[0].version}`);
    }),
  remedy: databaseRemedy,
};

/** A failure to connect, and a wrong setting, carry their own remedy. */
function databaseRemedy(error: unknown): string {
  if (error instanceof Error && /(table|schema|read) auth\b/.test(error.message)) {
    return 'DATABASE_URL must name the postgres role of a Supabase project.';
  }
  // A transaction pooler lets a client in, and refuses its first statement.
  const advice = sqlState(error) && adviseOnDatabase(error);
  return advice ? `${advice}.` : '';
}

export const redisCheck: Check = {
  name: 'Redis',
  needs: ['Settings'],
  async run() {
    const { REDIS_URL: url, REDIS_CLUSTER: cluster, REDIS_CA: ca } = defaultInstance.config;
    if (!url) return 'Not configured: Postgres counts the rate limits';
    await assertRedisCounts({ url, cluster, ca });
    return judgeRedisTls(url, 'Counts the rate limits');
  },
  remedy: 'Until then, Postgres counts the rate limits.',
};
