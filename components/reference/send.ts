import { phrase } from '@/components/host/phrase';
import { withoutSecret } from '@/components/ui/secrets';
import type { Operation, Parameter } from './openapi';

/** Where requests go, and as whom. */
export interface Target {
  server: string;
  token: string;
  useSession: boolean;
}

/** What was typed for a parameter. That of a list has one value on each line. */
export type Entry = [parameter: Parameter, text: string];

interface Call {
  method: string;
  address: string;
  headers: [string, string][];
  body?: string;
}

export interface Answer {
  status: number;
  headers: string;
  body: string;
}

const SHOWN_CHARACTERS = 50_000;
const NOT_ASCII = /[^\x20-\x7e]/;

export function callOf({ method, path }: Operation, server: string, entries: Entry[], body?: string): Call {
  const given = (place: string) =>
    entries
      .filter(([parameter]) => parameter.in === place)
      .flatMap(([{ name, schema }, text]) =>
        (schema?.items ? text.split('\n') : [text])
          .filter(Boolean)
          .map((value): [string, string] => [name, value]),
      );
  const inPath = new Map(given('path'));
  const filled = path.replace(
    /\{(.+?)\}/g,
    (blank, name: string) => encodeURIComponent(inPath.get(name) ?? '') || blank,
  );
  const query = String(new URLSearchParams(given('query')));
  return { method, address: server + filled + (query && `?${query}`), headers: given('header'), body };
}

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

export const curlOf = ({ method, address, headers, body }: Call) =>
  [
    `${method === 'GET' ? 'curl' : `curl -X ${method}`} ${quoted(address)}`,
    '-H "Authorization: Bearer $KEY"',
    ...headers.map((header) => `-H ${quoted(header.join(': '))}`),
    ...(body ? [`--json ${quoted(body)}`] : []),
  ].join(' \\\n  ');

/** An export can be far longer than a page should hold. */
async function readStart(response: Response): Promise<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    text += part.value;
    if (text.length > SHOWN_CHARACTERS) {
      await reader?.cancel();
      return `${text.slice(0, SHOWN_CHARACTERS)}\n…`;
    }
  }
  try {
    return JSON.stringify(JSON.parse(text), null, 2);
  } catch {
    return text;
  }
}

export async function send({ method, address, headers, body }: Call, target: Target): Promise<Answer> {
  const token = target.token.trim();
  if (
    withoutSecret(address) !== address ||
    (token.length >= 16 && address.includes(encodeURIComponent(token)))
  ) {
    throw new Error(
      phrase('A parameter holds a whole key, which must not go in a URL. Use the id that its page shows.'),
    );
  }
  if (NOT_ASCII.test(token))
    throw new Error(phrase('The key has a character that no key or token has. Paste it again.'));
  if (NOT_ASCII.test(headers.join())) throw new Error(phrase('A header can hold only ASCII characters.'));

  const response = await fetch(address, {
    method,
    body,
    cache: 'no-store',
    credentials: target.useSession && !token ? 'same-origin' : 'omit',
    signal: AbortSignal.timeout(20_000),
    headers: {
      ...Object.fromEntries(headers),
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(body && { 'Content-Type': 'application/json' }),
    },
  }).catch(() => {
    throw new Error(phrase('Could not reach the server. Check your connection and try again.'));
  });
  const shown = [...response.headers].filter(([name]) =>
    /^(x-|ratelimit|retry-after|idempotent-|location)/.test(name),
  );
  return {
    status: response.status,
    headers: shown.map((header) => header.join(': ')).join('\n'),
    body: await readStart(response),
  };
}
