import { sql } from 'kysely';
import { dbNow, privilegedDb } from '../../platform/db/database';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { disableGoneEndpoint } from './edit-endpoints';
import { type Outcome, send, SEND_TIMEOUT_MS } from './send';
import { signingSecrets, unexpiredOldSecret } from './signing-secret';

/** The wait after each failed attempt, about three days in all. */
const BACK_OFF_SECONDS = [5, 30, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400];
/** If its sender dies, a delivery is due again after this long. */
const LEASE_SECONDS = SEND_TIMEOUT_MS / 1000 + 5;
const MAX_LANES = 500;
/** A lane then gives way, so that endpoints take turns even when there are more of them than lanes. */
const LANE_MS = 10_000;
const GONE = 410;

const inSeconds = (seconds: number) => sql<Date>`${dbNow} + make_interval(secs => ${seconds})`;
const isDue = sql<boolean>`d.status = 'pending' and d.next_attempt_at <= ${dbNow}`;
const isListening = sql<boolean>`e.enabled and (e.resting_until is null or e.resting_until <= ${dbNow})`;

/** Each endpoint with work has a lane of its own, which is why a slow receiver delays no other. */
const lanesOf = instancePart('webhook lanes', () => new Map<string, Promise<void>>());

function claimNext(instance: Instance, endpointId: string) {
  const oldest = sql<string>`(
    select d.id from public.eco_webhook_deliveries d where d.endpoint_id = ${endpointId} and ${isDue}
    order by d.next_attempt_at limit 1 for update skip locked
  )`;
  return privilegedDb(instance)
    .updateTable('eco_webhook_deliveries as claimed')
    .from('eco_webhook_endpoints as e')
    .set({ attempts: sql`attempts + 1`, last_attempt_at: dbNow, next_attempt_at: inSeconds(LEASE_SECONDS) })
    .where('claimed.id', '=', oldest)
    .where('e.id', '=', endpointId)
    .where(isListening)
    .returning(['claimed.id', 'message_id', 'payload', 'attempts', 'url', 'owner_id', 'encrypted_secret'])
    .returning(unexpiredOldSecret.as('encrypted_old_secret'))
    .executeTakeFirst();
}

/** Has every instance leave an endpoint alone because `url` asked, unless the endpoint has moved on from it since. */
async function rest(instance: Instance, id: string, url: string, seconds: number): Promise<void> {
  await privilegedDb(instance)
    .updateTable('eco_webhook_endpoints')
    .set({ resting_until: sql`greatest(resting_until, ${inSeconds(seconds)})` })
    .where('id', '=', id)
    .where('url', '=', url)
    .execute();
}

async function settle(
  instance: Instance,
  { id, attempts }: { id: string; attempts: number },
  { response_status, error }: Outcome,
): Promise<void> {
  const wait = error && response_status !== GONE ? BACK_OFF_SECONDS[attempts - 1] : undefined;
  await privilegedDb(instance)
    .updateTable('eco_webhook_deliveries')
    .set({
      response_status,
      error,
      status: wait ? 'pending' : error ? 'failed' : 'delivered',
      // With jitter, so that a receiver that comes back is not met by all its retries at once.
      next_attempt_at: wait ? inSeconds(wait * (1 + Math.random() / 10)) : null,
    })
    .where('id', '=', id)
    .where('attempts', '=', attempts)
    .execute();
}

async function runLane(instance: Instance, endpointId: string): Promise<void> {
  for (const end = performance.now() + LANE_MS; performance.now() < end;) {
    const delivery = await claimNext(instance, endpointId);
    if (!delivery) return;
    const { url, message_id, payload } = delivery;
    const secrets = signingSecrets(instance, { ...delivery, id: endpointId });
    const outcome: Outcome =
      secrets.length > 0
        ? await send(url, instance.config.WEBHOOK_ALLOW_PRIVATE, secrets, message_id, JSON.stringify(payload))
        : { response_status: null, error: 'API_KEY_ENCRYPTION_KEY does not open the signing secret' };
    if (outcome.response_status === GONE) await disableGoneEndpoint(instance, endpointId, url);
    if (outcome.restSeconds) await rest(instance, endpointId, url, outcome.restSeconds);
    await settle(instance, delivery, outcome);
  }
}

/** Starts sending to every endpoint that has a delivery due, and does not wait for any of them. */
export async function startDeliveries(instance: Instance): Promise<void> {
  const open = lanesOf(instance);
  const { rows } = await sql<{ id: string }>`
    select e.id from public.eco_webhook_deliveries d join public.eco_webhook_endpoints e on e.id = d.endpoint_id
    where ${isDue} and ${isListening} and e.id <> all (${[...open.keys()]})
    group by e.id order by min(d.next_attempt_at)
    limit ${Math.max(0, MAX_LANES - open.size)}`.execute(privilegedDb(instance));
  for (const { id } of rows) {
    if (open.has(id)) continue;
    const lane = runLane(instance, id)
      .catch((err: unknown) => instance.log.warn({ err, webhook: id }, 'Webhook delivery was interrupted'))
      .finally(() => open.delete(id));
    open.set(id, lane);
  }
}

export async function finishDeliveries(instance: Instance): Promise<void> {
  await Promise.all(lanesOf(instance).values());
}

export async function announceBursts(instance: Instance): Promise<void> {
  await sql`select eco_private.announce_bursts()`.execute(privilegedDb(instance));
}
