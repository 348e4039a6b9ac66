import { randomUUID, verify } from 'node:crypto';
import { z } from 'zod';
import { notFound } from '../../platform/base/errors';
import { REDACTED, redactSecrets } from '../../platform/base/redact';
import { hashKey } from '../../verdict/credentials/key-format';
import { scannerKey } from '../../verdict/credentials/scanner-keys';
import { unauthenticated } from '../../platform/http/challenge';
import { clientAddress } from '../../platform/http/client-address';
import { type Incoming, MIB, parseJson } from '../../platform/http/input';
import { errorReply, uncachedReply } from '../../platform/http/respond';
import { parseFields } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { revokeLeaked, type Sighting } from '../keys/leaks';
import type { GuardedOperation } from './kinds';

const MAX_BYTES = 16 * MIB;

const report = z
  .array(
    z.object({
      token: z.string(),
      type: z.string(),
      url: z.string().nullish(),
      source: z.string().nullish(),
    }),
  )
  .max(10_000, 'must have at most 10,000 tokens');

const labels = z.array(
  z.object({
    token_hash: z.string().describe('SHA-256, in hex'),
    token_type: z.string(),
    label: z.enum(['true_positive', 'false_positive']),
  }),
);

/** The body, once its signature has held. */
async function signedBytes(instance: Instance, request: Incoming): Promise<Uint8Array> {
  const url = instance.config.SECRET_SCANNING_KEYS_URL;
  if (!url) throw notFound('Route');
  const identifier = request.headers.get('github-public-key-identifier');
  const signature = request.headers.get('github-public-key-signature');
  if (!identifier || !signature) {
    throw unauthenticated('Send Github-Public-Key-Identifier and Github-Public-Key-Signature', false);
  }
  const key = await scannerKey(instance, url, identifier);
  if (!key) throw unauthenticated('The scanner has no key with this identifier', true);
  const bytes = await request.bytes(MAX_BYTES);
  if (verify('sha256', bytes, key, Buffer.from(signature, 'base64'))) return bytes;
  throw unauthenticated('The signature does not match the body', true);
}

function sightingOf({ token, url, source }: z.output<typeof report>[number]): Sighting {
  const storable = (text: string) =>
    redactSecrets(token ? text.replaceAll(token, REDACTED) : text)
      .slice(0, 2048)
      .replace(/\p{Cc}/gu, ' ')
      .toWellFormed();
  return {
    text: token,
    where: { ...(url && { url: storable(url) }), ...(source && { source: storable(source) }) },
  };
}

async function labelTokens(instance: Instance, request: Incoming): Promise<z.infer<typeof labels>> {
  const { body } = parseFields(z.object({ body: report }), [
    ['body', parseJson(await signedBytes(instance, request))],
  ]);
  const ip = clientAddress(request.headers, instance.config.TRUSTED_PROXY_HOPS);
  const real = await revokeLeaked(instance, body.map(sightingOf), ip);
  return body.map(({ token, type }, nth) => ({
    token_hash: hashKey(token),
    token_type: type,
    label: real[nth] ? 'true_positive' : 'false_positive',
  }));
}

export const secretScanningOperation: GuardedOperation = {
  method: 'POST',
  path: '/keys/secret-scanning',
  summary: "Take a signed report from GitHub's secret scanning",
  signed: true,
  body: report,
  response: labels,
  serve(instance, request) {
    const id = randomUUID();
    return labelTokens(instance, request).then(
      (body) => uncachedReply(body, id),
      (error: unknown) => errorReply(instance, error, id),
    );
  },
};
