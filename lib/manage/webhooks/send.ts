import http from 'node:http';
import https from 'node:https';
import { Webhook } from 'standardwebhooks';
import { restAskedFor } from './retry-after';
import { literalRefusal, lookUpAllowed } from './targets';

/** The least that Standard Webhooks advises. */
export const SEND_TIMEOUT_MS = 15_000;

export interface Outcome {
  response_status: number | null;
  /** Null if the receiver took it. */
  error: string | null;
  /** How long the receiver asked to be left alone. */
  restSeconds?: number;
}

/** Makes one POST, signed with each secret. Never throws. `node:http` follows no redirect, and the response's body is never read. */
export function send(
  target: string,
  allowed: string[],
  secrets: string[],
  messageId: string,
  body: string,
): Promise<Outcome> {
  const signal = AbortSignal.timeout(SEND_TIMEOUT_MS);
  return new Promise<http.IncomingMessage>((resolve, reject) => {
    const url = new URL(target);
    const refusal = literalRefusal(url, allowed);
    if (refusal) throw new Error(`The host ${refusal}`);

    const now = new Date();
    const headers = {
      'content-type': 'application/json',
      'content-length': Buffer.byteLength(body),
      'user-agent': 'Nexus-Keys-Webhooks',
      'webhook-id': messageId,
      'webhook-timestamp': Math.floor(now.getTime() / 1000),
      'webhook-signature': secrets.map((secret) => new Webhook(secret).sign(messageId, now, body)).join(' '),
    };
    // No shared agent: every attempt makes its own connection, and so has its address judged.
    const options = { method: 'POST', headers, signal, agent: false, lookup: lookUpAllowed(allowed) };
    const request = (url.protocol === 'https:' ? https : http).request(url, options, (response) => {
      resolve(response);
      response.destroy();
    });
    request
      .on('error', reject)
      .on('close', () => reject(new Error('The connection closed with no answer')))
      .end(body);
  }).then(
    ({ statusCode: status = 0, headers }) => ({
      response_status: status,
      error: status >= 200 && status < 300 ? null : `Answered ${status}`,
      restSeconds: restAskedFor(status, headers),
    }),
    (error: NodeJS.ErrnoException) => ({
      response_status: null,
      error: signal.aborted
        ? `No answer within ${SEND_TIMEOUT_MS / 1000} s`
        : (error.code ?? error.message).slice(0, 200),
    }),
  );
}
