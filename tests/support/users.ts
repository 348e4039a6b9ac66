import { randomUUID } from 'node:crypto';
import { createClient } from '@supabase/supabase-js';
import WebSocket from 'ws';
import { assertDocumented } from './reference';
import { shared } from './shared';

/** A supabase-js client, anonymous until it signs in. */
export function supabaseClient(env: Record<string, string> = shared.env) {
  return createClient(env.SUPABASE_URL, env.SUPABASE_PUBLISHABLE_KEY, {
    auth: { persistSession: false, autoRefreshToken: false },
    realtime: { transport: WebSocket },
  });
}

/** `api(method, path, body?)` gives `{ status, headers, body }`. `path` may be a whole URL. */
export function jsonClient(headers: Record<string, string> = {}, url?: string) {
  return async (method: string, path: string, body?: unknown) => {
    const response = await fetch(new URL(path, url ?? shared.url), {
      method,
      headers: { ...(body !== undefined && { 'Content-Type': 'application/json' }), ...headers },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text && response.headers.get('content-type')?.includes('json');
    const answer = isJson ? JSON.parse(text) : text;
    assertDocumented(method, new URL(response.url).pathname, response, answer);
    return { status: response.status, headers: response.headers, body: answer };
  };
}

/** A new user, on the shared stack unless given a product or a database. */
export async function signUp({ env = shared.env, url }: { env?: Record<string, string>; url?: string } = {}) {
  const email = `user-${randomUUID()}@example.com`;
  const password = randomUUID();
  const supabase = supabaseClient(env);
  const { data, error } = await supabase.auth.signUp({ email, password });
  if (error) throw error;
  const token = data.session!.access_token;
  return {
    email,
    password,
    id: data.user!.id,
    token,
    session: data.session,
    supabase,
    api: jsonClient({ Authorization: `Bearer ${token}` }, url),
  };
}
