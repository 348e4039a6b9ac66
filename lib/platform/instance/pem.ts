import { X509Certificate } from 'node:crypto';

const BEGIN = '-----BEGIN CERTIFICATE-----';
const BLOCK = /-----BEGIN\sCERTIFICATE-----([^-]*)-----END\sCERTIFICATE-----/g;

/**
 * The certificates in `text` as well-formed PEM, or undefined if there are none or one is damaged. Hosts'
 * dashboards turn line breaks into spaces, or into a backslash and an n.
 */
export function normalizeCertificates(text: string): string | undefined {
  const bodies = [...text.matchAll(BLOCK)].map(([, body = '']) => body.replace(/\\+[nr]|\s/g, ''));
  if (bodies.length === 0 || bodies.length < text.split(BEGIN).length - 1) return undefined;
  try {
    return bodies.map((body) => new X509Certificate(Buffer.from(body, 'base64')).toString()).join('');
  } catch {
    return undefined;
  }
}
