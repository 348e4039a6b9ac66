import type { JWK } from 'jose';
import { z } from 'zod';
import type { Caller } from '../../platform/base/verdicts';
import { appQuery } from '../../platform/db/pools';
import { ConfigError } from '../../platform/instance/config';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { guardCheck } from './guards';
import { keyClaims } from './with-key-owner';

const LIFETIME_SECONDS = 60;
const ALGORITHMS = { EC: 'ES256', RSA: 'RS256', OKP: 'EdDSA', oct: 'HS256' };

const WHERE_TO_FIND =
  'accessTokenFor needs SUPABASE_SIGNING_KEY or SUPABASE_JWT_SECRET. For the first, run ' +
  '"supabase gen signing-key --algorithm ES256", import the key in your project under Settings > JWT Keys, ' +
  'and rotate to it. The second is the legacy JWT secret on that page. The local stack writes it to its env file.';

const privateJwk = z
  .looseObject({
    kty: z.enum(['EC', 'RSA', 'OKP', 'oct']),
    kid: z.string().optional(),
    alg: z.string().optional(),
  })
  .refine((jwk) => 'd' in jwk || 'k' in jwk);

async function importSigningKey(text: string) {
  const { importJWK } = await import('./jose');
  try {
    // The Supabase CLI's signing_keys.json is a list, whose first key signs.
    const jwk = privateJwk.parse([JSON.parse(text)].flat()[0]);
    const alg = jwk.alg ?? ALGORITHMS[jwk.kty];
    // The CLI also lists "verify", which Web Crypto refuses for a private key.
    const key = await importJWK({ ...(jwk as JWK), key_ops: undefined }, alg);
    return { key, header: { alg, kid: jwk.kid } };
  } catch {
    // With no cause, since a parser's message may quote the key.
    throw new ConfigError(
      'SUPABASE_SIGNING_KEY must be a private key as JSON, as "supabase gen signing-key" prints it',
    );
  }
}

const signerOf = instancePart('token signer', async ({ config }) => {
  if (config.SUPABASE_SIGNING_KEY) return importSigningKey(config.SUPABASE_SIGNING_KEY);
  if (!config.SUPABASE_JWT_SECRET) throw new ConfigError(WHERE_TO_FIND);
  return { key: new TextEncoder().encode(config.SUPABASE_JWT_SECRET), header: { alg: 'HS256' } };
});

/** The token's queries go through the Data API, where we can check nothing. So the config's tables are checked now. */
async function assertGuarded(instance: Instance): Promise<void> {
  const hasTables = Object.keys(instance.declared?.ownerColumns ?? {}).length > 0;
  const text = hasTables && guardCheck(instance, 'all');
  if (!text) return;
  const before = [{ text: `select set_config('role', 'eco_key_holder', true)`, values: [] }];
  // It waits for no lock, so it needs no turn, and cannot wait behind the `withKeyOwner` that called it.
  await appQuery(instance, { text, values: [] }, { before, repeatable: true });
}

/** A token with which Supabase's APIs see the key as `withKeyOwner` does. */
export async function signAccessToken(instance: Instance, key: Caller): Promise<string> {
  if (!(key as Partial<Caller> | undefined)?.owner) {
    throw new TypeError('accessTokenFor: pass the verified key that requireScopes or verifyKey gave you');
  }
  const [{ SignJWT }, signer] = await Promise.all([import('./jose'), signerOf(instance)]);
  await assertGuarded(instance);
  const now = Math.floor(Date.now() / 1000);
  const claims = keyClaims(key, instance.config.API_KEY_ROLE);
  return new SignJWT({ ...claims, iat: now, exp: now + LIFETIME_SECONDS })
    .setProtectedHeader({ ...signer.header, typ: 'JWT' })
    .sign(signer.key);
}
