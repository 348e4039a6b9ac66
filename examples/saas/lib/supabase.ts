import { createServerClient } from '@supabase/ssr';
import { cookies } from 'next/headers';

export const url = process.env.SUPABASE_URL!;
export const publishableKey = process.env.SUPABASE_PUBLISHABLE_KEY!;

/** A client for the person whose cookies came with the request. */
export async function supabaseForPerson() {
  const store = await cookies();
  return createServerClient(url, publishableKey, {
    cookies: {
      getAll: () => store.getAll(),
      setAll(changes) {
        try {
          for (const { name, value, options } of changes) store.set(name, value, options);
        } catch {
          // A page cannot write cookies. proxy.ts has refreshed them for it.
        }
      },
    },
  });
}
