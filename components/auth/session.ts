import { cookies, headers } from 'next/headers';
import { defaultInstance } from '@/lib/entries/default-instance';
import { createAuthClient } from '@/lib/manage/sessions/client';
import { cookieOptions } from '@/lib/platform/supabase/cookies';

/** Supabase Auth for a server action or a route handler, which may write cookies. */
export async function getAuth() {
  const store = await cookies();
  return createAuthClient(defaultInstance, await headers(), {
    getAll: () => store.getAll(),
    setAll: (changes) => changes.forEach(({ name, value, options }) => store.set(name, value, options)),
  });
}

export async function clearSessionCookies() {
  const store = await cookies();
  for (const { name } of store.getAll()) {
    if (name.startsWith(cookieOptions(defaultInstance.config).name)) store.delete(name);
  }
}

/** The dashboard's address as the browser knows it. */
export async function siteOrigin() {
  const { SITE_URL } = defaultInstance.config;
  if (SITE_URL) return SITE_URL;
  const request = await headers();
  const protocol = request.get('x-forwarded-proto')?.startsWith('https') ? 'https' : 'http';
  return request.get('origin') ?? `${protocol}://${request.get('host')}`;
}
