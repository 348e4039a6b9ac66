import { Redis } from 'ioredis';
import { expect } from 'vitest';
import { withClient } from '../../lib/platform/db/client';

/** Every row of every table, ours and Supabase Auth's, as text. */
function dumpDatabase(databaseUrl) {
  return withClient(databaseUrl, async (client) => {
    const tables = await client.query(
      `select format('%I.%I', schemaname, tablename) as name from pg_tables where schemaname in ('public', 'eco_private', 'auth')`,
    );
    const parts = [];
    for (const { name } of tables.rows)
      parts.push((await client.query(`select string_agg(t::text, ' ') as text from ${name} t`)).rows[0].text);
    return parts.join('\n');
  });
}

async function dumpRedis(url) {
  const redis = new Redis(url);
  const names = await redis.keys('*');
  const values = await Promise.all(names.map((name) => redis.get(name)));
  redis.disconnect();
  return [...names, ...values].join('\n');
}

/** Fails if the secret of any of `keys`, or the encryption key, is in the database, Redis or the `outputs`. */
export async function expectNoSecrets(keys, env, outputs: string[], redisUrl?: string) {
  const places = {
    database: await dumpDatabase(env.DATABASE_URL),
    redis: redisUrl ? await dumpRedis(redisUrl) : '',
    output: outputs.join('\n'),
  };
  // The public halves are there, so this is looking in the right places.
  expect(keys.filter((key) => !places.database.includes(key.id))).toEqual([]);
  if (redisUrl) expect(places.redis).toContain('eco_api_');

  const secrets = [
    ...keys.map((key) => key.key.split('.')[1]),
    env.API_KEY_ENCRYPTION_KEY,
    new URL(env.DATABASE_URL).password,
  ];
  for (const [place, text] of Object.entries(places))
    expect(
      secrets.filter((secret) => text.includes(secret)),
      place,
    ).toEqual([]);
}
