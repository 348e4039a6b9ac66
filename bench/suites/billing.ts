import Stripe from 'stripe';
import { withClient } from '../../lib/platform/db/client';
import { createNexusKeys } from '../../lib/entries/index';
import { stripeBilling } from '../../lib/entries/stripe';
import { startStripe } from '../../scripts/stripe-stand-in/server';
import type { Finding } from '../rounds';
import type { Servers } from '../servers';

const ROUNDS = 3;

/** Owners who have been billed for two days, with usage in each hour. */
const owners = (count: number) => `
  insert into eco_identities (eco_id, external_id, label)
  select 'eco_tnt_' || lpad(n::text, 22, '0'), n, n from generate_series(1, ${count}) n;
  insert into eco_billing_customers (id, owner_id, version, digest)
  select 'cus_' || external_id, eco_id, 1, '' from eco_identities where type = 'tenant';
  insert into eco_billed_owners (owner_id, customer_id, meters) select owner_id, id, '{tokens}' from eco_billing_customers;
  update eco_billed_owners set since = now() - interval '49 hours';
  insert into eco_owner_usage select owner_id, 'tokens', date_trunc('hour', now()) - ago * interval '1 hour', 0
  from eco_billed_owners, generate_series(0, 47) ago`;

const MORE_USAGE = `update eco_owner_usage set amount = amount + 7 where hour = (select max(hour) from eco_owner_usage)`;

/** The seconds that each of some runs takes to report for every owner. */
async function timeReports(servers: Servers, count: number): Promise<number[]> {
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = await servers.database();
  const query = (text: string) => withClient(databaseUrl, (client) => client.query(text));
  await query(owners(count));
  await query('vacuum analyze');
  const [standIn, nexus] = [await startStripe(), createNexusKeys({ databaseUrl, apiKeyEncryptionKey })];
  try {
    const { account, connection } = standIn;
    const customers = Array.from({ length: count }, (_, nth) => `cus_${nth + 1}`);
    account.addMeter('tokens');
    for (const id of customers) account.customers.set(id, { id });
    const stripe = new Stripe('sk_test_x', connection);
    const billing = stripeBilling(nexus, { stripe, owner: () => null, meters: { tokens: 'tokens' } });
    const seconds = [];
    for (let round = 1; round <= ROUNDS + 1; round++) {
      await query(MORE_USAGE);
      const start = performance.now();
      await billing.reportUsage();
      seconds.push((performance.now() - start) / 1000);
      const wrong = customers.find((id) => account.total(id, 'tokens') !== 7 * round);
      if (wrong) throw new Error(`Stripe has the wrong total for ${wrong}`);
    }
    // The first only warms up.
    return seconds.slice(1);
  } finally {
    standIn.stop();
    await nexus.close();
  }
}

/** Reporting usage, by Stripe's SDK to the stand-in. */
export async function billing(servers: Servers): Promise<Finding[]> {
  const [many, few] = [await timeReports(servers, 10_000), await timeReports(servers, 1000)];
  return [
    { measure: 'Seconds to report for 10,000 owners', values: many },
    {
      measure: 'Reporting for 10,000 ÷ 1,000 owners',
      values: many.map((each, round) => each / (few[round] ?? NaN)),
      atMost: 12,
    },
  ];
}
