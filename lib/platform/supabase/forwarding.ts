const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');

/** Has the shape of a token, so that the gateway passes it on, and no valid signature, so that it is nobody's. */
const NOBODY = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode({ role: 'anon' })}.${encode({})}`;

/** `headers`, changed so that Supabase Auth counts the call against `ip`. It believes only a secret key. */
export function onBehalfOf(ip: string, secretKey: string, headers?: HeadersInit): Headers {
  const forwarded = new Headers(headers);
  forwarded.set('apikey', secretKey);
  forwarded.set('Sb-Forwarded-For', ip);
  // Unless there is a token, the gateway makes an admin's from the secret key, and Auth asks an admin for no captcha.
  if (!forwarded.get('Authorization')?.startsWith('Bearer eyJ')) {
    forwarded.set('Authorization', `Bearer ${NOBODY}`);
  }
  return forwarded;
}
