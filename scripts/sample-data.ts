import { randomInt } from 'node:crypto';
import { sql } from 'kysely';
import { newRequestId } from '../lib/platform/base/ids';
import type { Limit } from '../lib/platform/base/limits';
import { DAY_MS, HOUR_MS } from '../lib/platform/base/time';
import { privilegedDb } from '../lib/platform/db/database';
import { defaultInstance } from '../lib/entries/default-instance';
import { nexusKeysOn } from '../lib/entries/nexus-keys';
import { supabaseSettings } from '../lib/platform/instance/config';
import type { ApiKey } from '../lib/manage/keys/objects';
import { counterName } from '../lib/verdict/limits/terms';
import type { ServerFunctions } from '../lib/manage/operations/server-functions';
import { setAdmin } from '../lib/manage/owners/admins';
import type { LogRow } from '../lib/verdict/verify/log-row';
import { recorderOf } from '../lib/verdict/verify/recorder';

const db = privilegedDb(defaultInstance);

const ACCOUNT = { email: 'demo@example.com', password: 'sample-data-only' };

/** The sample account, or undefined if an earlier run made it. */
async function signUp(): Promise<ServerFunctions | undefined> {
  const existing = await sql`select from auth.users where email = ${ACCOUNT.email}`.execute(db);
  if (existing.rows.length > 0) return undefined;
  const { url, key } = supabaseSettings(defaultInstance.config);
  const response = await fetch(`${url}/auth/v1/signup`, {
    method: 'POST',
    headers: { apikey: key, 'Content-Type': 'application/json' },
    body: JSON.stringify(ACCOUNT),
  });
  if (!response.ok) throw new Error(`Could not create the sample account: ${await response.text()}`);
  const { user } = (await response.json()) as { user: { id: string } };
  await setAdmin(defaultInstance, ACCOUNT.email, true);
  return nexusKeysOn(defaultInstance).as(`user:${user.id}`);
}

function sampleRequest(key: ApiKey, time: number): LogRow {
  const roll = randomInt(100);
  const writes = key.scopes.includes('leads.write') && roll % 3 === 0;
  const admitted = ['VALID', roll === 99 ? 500 : writes ? 201 : 200] as const;
  const [outcome, status_code] =
    roll < 3 ? ['RATE_LIMITED', 429] : roll < 5 ? ['INSUFFICIENT_SCOPES', 403] : admitted;
  return {
    id: newRequestId(time),
    created_at: new Date(time).toISOString(),
    key_id: key.id,
    owner_id: key.owner.id,
    outcome,
    status_code,
    method: writes ? 'POST' : 'GET',
    endpoint: writes
      ? '/sample/leads'
      : `/sample/${['leads', 'leads', 'contacts', `leads/${randomInt(9999)}`][randomInt(4)]}`,
    // An address block that is reserved for documentation.
    ip: `203.0.113.${10 + (roll % 3)}`,
    user_agent: 'sample-traffic/1.0',
    duration_ms: randomInt(200, roll % 10 === 0 ? 30_000 : 4000) / 100,
  };
}

/** A week of requests that swells by day and ebbs by night, written the way real ones are. */
async function sendTraffic(key: ApiKey, perHour: number): Promise<void> {
  const rows: LogRow[] = [];
  for (let ago = 1; ago <= 7 * 24; ago++) {
    const start = Date.now() - ago * HOUR_MS;
    const daylight = 1 + 0.7 * Math.sin((2 * Math.PI * ((start % DAY_MS) - 8 * HOUR_MS)) / DAY_MS);
    const count = Math.round((perHour * daylight * randomInt(70, 130)) / 100);
    rows.push(...Array.from({ length: count }, () => sampleRequest(key, start + randomInt(HOUR_MS))));
  }
  const admitted = rows.filter((row) => row.outcome === 'VALID').length;
  while (rows.length > 0)
    await Promise.all(rows.splice(0, 500).map((row) => recorderOf(defaultInstance).record(row, true)));
  // The periods that real requests would have been charged to.
  const counters = [...(key.quota ? [key.id] : []), counterName(key.owner.id, 'requests')];
  for (const name of counters) {
    await sql`select eco_private.open_counter(${name})`.execute(db);
    await sql`update public.eco_quota_usage set spent_on = (now() at time zone 'UTC')::date,
      month_spent = month_spent + ${admitted}, lifetime_spent = lifetime_spent + ${admitted}
      where lineage_id = ${name}`.execute(db);
  }
}

async function createSamples({ keys, orgs }: ServerFunctions): Promise<void> {
  await sql`select eco_private.add_log_partition((now() at time zone 'UTC')::date - ago)
    from generate_series(1, 7) ago`.execute(db);
  async function sample(name: string, perHour: number, fields: object) {
    const usual = { name: `Sample: ${name}`, scopes: ['leads.read'], metadata: { sample: true } };
    const key = await keys.create({ ...usual, ...fields });
    await sql`update public.eco_api_keys set created_at = created_at - interval '40 days'
      where id = ${key.id}`.execute(db);
    await sendTraffic(key, perHour);
    return key;
  }

  await keys.revoke({ key_id: (await sample('old CRM import', 0, { scopes: ['contacts.write'] })).id });
  await sample('forgotten script', 0, {});
  await sample('staging', 2, { test_mode: true, expires_in_days: 5 });
  await keys.rotate({ key_id: (await sample('nightly report', 4, { expires_in_days: 50 })).id });
  await sample('partner feed', 12, {
    quota: { limit: 5000, period: 'month' },
    allowed_ips: ['203.0.113.0/24'],
  });
  const busiest = await sample('website lead form', 30, {
    scopes: ['leads.read', 'leads.write', 'contacts.read'],
  });
  await sample('team deploys', 5, { owner: (await orgs.create({ name: 'Sample team' })).id });

  const guesses = Array.from({ length: 40 }, (_, nth) => ({
    ...sampleRequest(busiest, Date.now() - randomInt(DAY_MS)),
    key_id: null,
    owner_id: null,
    outcome: 'INVALID_KEY',
    status_code: 401,
    ip: `198.51.100.${Math.ceil(Math.sqrt(nth + 1) / 2)}`,
  }));
  await Promise.all(guesses.map((row) => recorderOf(defaultInstance).record(row, false)));
}

/** Two plans, and customers on them who have used some of their tokens. */
async function createCustomers(): Promise<void> {
  const { admin, as, verifyKey } = nexusKeysOn(defaultInstance);
  const limits = (minute: number, month: number, tokens: number): Limit[] => [
    { meter: 'requests', limit: minute, per: 'minute' },
    { meter: 'requests', limit: month, per: 'month' },
    { meter: 'tokens', limit: tokens, per: 'month' },
  ];
  await admin.plans.put({ name: 'free', limits: limits(600, 25_000, 100_000), default: true });
  await admin.plans.put({ name: 'pro', limits: limits(6000, 1_000_000, 5_000_000), max_keys: 500 });
  for (const [id, label, plan, perHour, tokens] of [
    ['sample-1', 'Sample customer on pro', 'pro', 20, 1_250_000],
    ['sample-2', 'Sample customer near a limit', 'free', 3, 91_000],
  ] as const) {
    const owner = `tenant:${id}`;
    await admin.owners.update({ owner, label, plan });
    await admin.owners.addCredits({
      owner,
      meter: 'tokens',
      amount: 50_000,
      idempotency_key: 'sample-payment',
    });
    const key = await as(owner).keys.create({ name: 'Sample: production', scopes: ['leads.read'] });
    await sendTraffic(key, perHour);
    await verifyKey(key.key, { spend: { tokens }, method: 'POST', endpoint: '/sample/chat' });
  }
}

export async function seedDemo(): Promise<void> {
  const account = await signUp();
  if (account) await createSamples(account).then(createCustomers);
  console.log(`This data is made up. Sign in as ${ACCOUNT.email} with the password ${ACCOUNT.password}`);
}
