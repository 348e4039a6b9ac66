import { cookies, headers } from 'next/headers';
import { cache } from 'react';
import { getConfig } from '../config';
import { AUTH_UNAVAILABLE, createAuthClient } from './client';
import { cookieOptions } from './cookies';

/** Supabase Auth for a server action or a route handler, which may write cookies. */
export async function getAuth() {
  const store = await cookies();
  return createAuthClient(await headers(), {
    getAll: () => store.getAll(),
    setAll: (changes) => changes.forEach(({ name, value, options }) => store.set(name, value, options)),
  });
}

export type Viewer =
  { state: 'signed-in'; id: string; email: string } | { state: 'signed-out' | 'unavailable' };

/** Who is asking for this page, as Supabase Auth vouches. Asked once a request. */
export const getViewer = cache(async (): Promise<Viewer> => {
  const store = await cookies();
  // A page cannot write cookies. The middleware has already refreshed them.
  const auth = createAuthClient(await headers(), { getAll: () => store.getAll(), setAll: () => undefined });
  const { data, error } = await auth.getUser();
  if (data.user) return { state: 'signed-in', id: data.user.id, email: data.user.email ?? data.user.id };
  return { state: error?.code === AUTH_UNAVAILABLE ? 'unavailable' : 'signed-out' };
});

export async function clearSessionCookies() {
  const store = await cookies();
  for (const { name } of store.getAll()) {
    if (name.startsWith(cookieOptions.name)) store.delete(name);
  }
}

/** The dashboard's address as the browser knows it. */
export async function siteOrigin() {
  const { SITE_URL } = getConfig();
  if (SITE_URL) return SITE_URL;
  const request = await headers();
  const protocol = request.get('x-forwarded-proto')?.startsWith('https') ? 'https' : 'http';
  return request.get('origin') ?? `${protocol}://${request.get('host')}`;
}
