import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { sql } from 'kysely';
import { secretsOf } from '../../verdict/credentials/secrets';
import { dbNow, privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';

/** A secret opens only for the endpoint and owner that it was made for. */
interface Endpoint {
  id: string;
  owner_id: string;
}

const [NONCE_BYTES, TAG_BYTES] = [12, 16];
const binding = ({ id, owner_id }: Endpoint) => Buffer.from(`${id} ${owner_id}`);

export const newSigningSecret = () => `whsec_${randomBytes(32).toString('base64')}`;

export function encryptSecret(instance: Instance, endpoint: Endpoint, secret: string): string {
  const [{ fingerprint, cipherKey }] = secretsOf(instance);
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', cipherKey, nonce).setAAD(binding(endpoint));
  const sealed = Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
  return `${fingerprint}:${sealed.toString('base64url')}`;
}

/** Undefined if no configured secret opens it. */
export function decryptSecret(
  instance: Instance,
  endpoint: Endpoint & { encrypted_secret: string },
): string | undefined {
  const [fingerprint, text = ''] = endpoint.encrypted_secret.split(':');
  const key = secretsOf(instance).find((secret) => secret.fingerprint === fingerprint)?.cipherKey;
  if (!key) return undefined;
  const sealed = Buffer.from(text, 'base64url');
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(binding(endpoint)).setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([
      decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)),
      decipher.final(),
    ]).toString();
  } catch {
    return undefined;
  }
}

interface StoredSecrets extends Endpoint {
  encrypted_secret: string;
  encrypted_old_secret: string | null;
}

export const unexpiredOldSecret = sql<
  string | null
>`case when old_secret_expires_at > ${dbNow} then encrypted_old_secret end`;

/** Those of an endpoint's secrets that open, the newest first. */
export const signingSecrets = (instance: Instance, endpoint: StoredSecrets): string[] =>
  [endpoint.encrypted_secret, endpoint.encrypted_old_secret].flatMap(
    (encrypted_secret) =>
      (encrypted_secret && decryptSecret(instance, { ...endpoint, encrypted_secret })) ?? [],
  );

export async function dropExpiredSecrets(instance: Instance): Promise<void> {
  await privilegedDb(instance)
    .updateTable('eco_webhook_endpoints')
    .set({ encrypted_old_secret: null, old_secret_expires_at: null })
    .where('old_secret_expires_at', '<=', dbNow)
    .execute();
}

/** Says whether all of the endpoint's secrets opened. Its row is locked, so that no rotation is undone. */
function reencrypt(instance: Instance, id: string): Promise<boolean> {
  return privilegedDb(instance)
    .transaction()
    .execute(async (db) => {
      const endpoint = await db
        .selectFrom('eco_webhook_endpoints')
        .select(['id', 'owner_id', 'encrypted_secret', 'encrypted_old_secret'])
        .where('id', '=', id)
        .forNoKeyUpdate()
        .executeTakeFirst();
      if (!endpoint) return true;
      const [encrypted_secret, encrypted_old_secret = null] = signingSecrets(instance, endpoint).map(
        (secret) => encryptSecret(instance, endpoint, secret),
      );
      if (!encrypted_secret || (endpoint.encrypted_old_secret && !encrypted_old_secret)) return false;
      await db
        .updateTable('eco_webhook_endpoints')
        .set({ encrypted_secret, encrypted_old_secret })
        .where('id', '=', id)
        .execute();
      return true;
    });
}

/** Encrypts every signing secret again with the newest secret. Returns the endpoints with one that would not open. */
export async function reencryptSecrets(instance: Instance): Promise<string[]> {
  await dropExpiredSecrets(instance);
  const newest = `${secretsOf(instance)[0].fingerprint}:%`;
  const endpoints = await privilegedDb(instance)
    .selectFrom('eco_webhook_endpoints')
    .select('id')
    .where((is) => is('encrypted_secret', 'not like', newest).or('encrypted_old_secret', 'not like', newest))
    .execute();
  const refused = [];
  for (const { id } of endpoints) if (!(await reencrypt(instance, id))) refused.push(id);
  return refused;
}
