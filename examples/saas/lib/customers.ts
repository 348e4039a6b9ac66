import { Client } from 'pg';
import { stripe } from './stripe';

/**
 * The team's one Stripe customer, made at its first purchase. This bypasses row-level security, since no user
 * may write the column: check first that the person is the team's admin.
 */
export async function customerOf(teamId: string): Promise<string> {
  const db = new Client(process.env.DATABASE_URL);
  await db.connect();
  try {
    await db.query('begin');
    // Locked, so that two purchases at once make one customer.
    const { rows } = await db.query<{ name: string; stripe_customer_id: string | null }>(
      'select name, stripe_customer_id from public.teams where id = $1 for no key update',
      [teamId],
    );
    const [{ name, stripe_customer_id }] = rows;
    const id =
      stripe_customer_id ?? (await stripe.customers.create({ name, metadata: { team_id: teamId } })).id;
    if (!stripe_customer_id)
      await db.query('update public.teams set stripe_customer_id = $2 where id = $1', [teamId, id]);
    await db.query('commit');
    return id;
  } finally {
    await db.end();
  }
}
