import { withoutSecret } from '@/components/ui/secrets';
import { withQuery } from '@/components/api/client';
import type { Operation } from './openapi';

export interface Credentials {
  token: string;
  useSession: boolean;
}

export interface Answer {
  status: number;
  headers: string;
  body: string;
}

const SHOWN_CHARACTERS = 50_000;

export function addressOf({ path, parameters = [] }: Operation, values: Record<string, string>): string {
  const inQuery = parameters.filter((parameter) => parameter.in === 'query');
  return withQuery(
    path.replace(/\{(\w+)\}/g, (blank, name: string) =>
      values[name] ? encodeURIComponent(values[name]) : blank,
    ),
    Object.fromEntries(inQuery.map(({ name }) => [name, values[name]])),
  );
}

/** An export can be far longer than a page should hold. */
async function readStart(response: Response): Promise<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    text += part.value;
    if (text.length > SHOWN_CHARACTERS) {
      await reader?.cancel();
      return `${text.slice(0, SHOWN_CHARACTERS)}\n… cut short`;
    }
  }
  try {
    return JSON.stringify(JSON.parse(text), null, 2);
  } catch {
    return text;
  }
}

export async function send(
  method: string,
  address: string,
  body: string | undefined,
  credentials: Credentials,
): Promise<Answer> {
  const token = credentials.token.trim();
  if (
    withoutSecret(address) !== address ||
    (token.length >= 16 && address.includes(encodeURIComponent(token)))
  ) {
    throw new Error(
      'A parameter holds a whole key, which must not go in a URL. Use the id that its page shows.',
    );
  }
  if (/[^\x20-\x7e]/.test(token))
    throw new Error('The key has a character that no key or token has. Paste it again.');

  const response = await fetch(address, {
    method,
    body,
    cache: 'no-store',
    credentials: credentials.useSession && !token ? 'same-origin' : 'omit',
    signal: AbortSignal.timeout(20_000),
    headers: {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(body && { 'Content-Type': 'application/json' }),
    },
  }).catch(() => {
    throw new Error('Could not reach the server. Check your connection and try again.');
  });
  const headers = [...response.headers].filter(([name]) => /^(x-|ratelimit|retry-after)/.test(name));
  return {
    status: response.status,
    headers: headers.map((header) => header.join(': ')).join('\n'),
    body: await readStart(response),
  };
}
