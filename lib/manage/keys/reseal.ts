import { sql } from 'kysely';
import { sealActingUser, sealedActingUser } from '../../verdict/credentials/acting-user';
import type { Aal } from '../../platform/base/verdicts';
import { checkSeal, makeSeal } from '../../verdict/credentials/seal';
import { secretsOf } from '../../verdict/credentials/secrets';
import { privilegedDb } from '../../platform/db/database';
import { quickQuery } from '../../platform/db/pools';
import { ConfigError } from '../../platform/instance/config';
import type { Instance } from '../../platform/instance/instance';

/** The fingerprints of the secrets that unrevoked keys and webhooks need. The keys take one index probe a secret. */
async function fingerprintsInUse(instance: Instance): Promise<string[]> {
  const rows = await quickQuery<{ prefix: string }>(
    instance,
    `
    with recursive used (prefix) as (
      values ('')
      union all
      select least(
        (select min(left(seal, 9)) from public.eco_api_keys where status <> 'revoked' and left(seal, 9) > prefix),
        (
          select min(left(acting_seal, 9)) from public.eco_api_keys
          where acting_seal is not null and status <> 'revoked' and left(acting_seal, 9) > prefix
        )
      ) from used where prefix is not null
    )
    select prefix from used where prefix ~ '^[0-9a-f]{8}:$'
    union select left(encrypted_secret, 9) from public.eco_webhook_endpoints
    union select left(encrypted_old_secret, 9) from public.eco_webhook_endpoints
      where encrypted_old_secret is not null and old_secret_expires_at > now()`,
  );
  return rows.map(({ prefix }) => prefix.slice(0, -1));
}

/** Throws unless API_KEY_ENCRYPTION_KEY has every secret that the stored keys need. */
export async function assertSecretsMatch(instance: Instance): Promise<void> {
  const held = secretsOf(instance).map((secret) => secret.fingerprint);
  const missing = (await fingerprintsInUse(instance)).filter((fingerprint) => !held.includes(fingerprint));
  if (missing.length === 0) return;
  throw new ConfigError(
    `API_KEY_ENCRYPTION_KEY is not the secret that this database's keys were sealed with (fingerprint ${missing.join(', ')}). ` +
      'To replace the secret, set it to "NEW,OLD" and run "nexus-keys reseal" before dropping the old one.',
  );
}

/** Keys with their seals, and all that a seal covers. */
export const selectSealed = (instance: Instance) =>
  privilegedDb(instance)
    .selectFrom('eco_api_keys as k')
    .innerJoin('eco_identities as o', 'o.eco_id', 'k.eco_id')
    .select(['k.id', 'k.key_hash as hash', 'k.seal'])
    .select(['k.eco_id as ownerId', 'o.user_id as userId', 'o.external_id as externalId']);

/** Seals every key again with the newest secret. A false seal is left alone: resealing it would make it true. */
export async function resealKeys(instance: Instance): Promise<{ resealed: number; refused: string[] }> {
  const result = { resealed: 0, refused: [] as string[] };
  for (let after = ''; ;) {
    const newest = `${secretsOf(instance)[0].fingerprint}:%`;
    const keys = await selectSealed(instance)
      .select(['k.acting_user as actingUser', 'k.acting_aal as actingAal', 'k.acting_seal as actingSeal'])
      .$narrowType<{ actingAal: Aal | null }>()
      .where('k.id', '>', after)
      .where('k.status', '<>', 'revoked')
      .where((eb) => eb('k.seal', 'not like', newest).or('k.acting_seal', 'not like', newest))
      .orderBy('k.id')
      .limit(1000)
      .execute();
    const last = keys.at(-1);
    if (!last) return result;
    after = last.id;

    const changes = [];
    for (const key of keys) {
      const acting = sealedActingUser(instance, key);
      if (checkSeal(instance, key) !== 'true' || (key.actingSeal !== null && !acting)) {
        result.refused.push(key.id);
        continue;
      }
      const acting_seal = acting && sealActingUser(instance, key.id, acting);
      changes.push({ id: key.id, old: key.seal, seal: makeSeal(instance, key), acting_seal });
    }
    const { numAffectedRows } = await sql`
      update public.eco_api_keys k
      set seal = change.seal, acting_seal = case when k.acting_seal is not null then change.acting_seal end
      from json_to_recordset(${JSON.stringify(changes)}) change (id text, old text, seal text, acting_seal text)
      where k.id = change.id and k.seal = change.old`.execute(privilegedDb(instance));
    result.resealed += Number(numAffectedRows);
  }
}
