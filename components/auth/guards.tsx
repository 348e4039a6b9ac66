import { redirect } from 'next/navigation';
import type { ReactNode } from 'react';
import { Notice } from '@/components/ui/notice';
import { safeNextPath, withNext } from '@/lib/supabase/next-path';
import { getViewer } from '@/lib/supabase/server';

export interface QueryProps {
  searchParams: Promise<Record<string, string | string[] | undefined>>;
}

/** Wraps every private page. A layout cannot do this: it is not rendered again on navigation. */
export async function SignedIn({ path, children }: { path: string; children: ReactNode }) {
  const { state } = await getViewer();
  if (state === 'signed-in') return children;
  if (state === 'signed-out') redirect(withNext('/login', path));
  return (
    <Notice tone="warning" title="The sign-in service is not responding">
      You have not been signed out.{' '}
      <a href={path} className="link">
        Try again
      </a>
    </Notice>
  );
}

/** Sends someone who is signed in on their way. For anyone else, returns where to go afterwards. */
export async function nextPathForGuest(requested: unknown) {
  const next = safeNextPath(requested);
  if ((await getViewer()).state === 'signed-in') redirect(next);
  return next;
}
