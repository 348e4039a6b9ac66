import { notFound, redirect } from 'next/navigation';
import { cache, type ReactNode } from 'react';
import { withQuery } from '@/components/api/client';
import { getViewer } from '@/components/auth/viewer';
import { Notice } from '@/components/ui/notice';
import { identifyVisitor } from '@/lib/manage/actors/identify';
import { defaultInstance } from '@/lib/entries/default-instance';
import { safeNextPath, TWO_FACTOR_PATH, withNext } from '@/lib/platform/supabase/next-path';

export interface QueryProps {
  searchParams: Promise<Record<string, string | string[] | undefined>>;
}

interface GuardProps {
  /** With `query`, where to come back to after signing in. */
  path: string;
  query?: QueryProps['searchParams'];
  children: ReactNode;
}

/** Wraps every private page. A layout cannot do this: it is not rendered again on navigation. */
export async function SignedIn({ path, query, children }: GuardProps) {
  const { state } = await getViewer();
  if (state === 'signed-in') return children;
  const params = Object.entries((await query) ?? {}).map(([name, value]) => [name, String(value)] as const);
  const here = withQuery(path, Object.fromEntries(params));
  if (state === 'signed-out') redirect(withNext('/login', here));
  if (state === 'awaits-second-factor') redirect(withNext(TWO_FACTOR_PATH, here));
  return <AuthUnavailable retry={here} />;
}

export function AuthUnavailable({ retry }: { retry: string }) {
  return (
    <Notice tone="warning" title="The sign-in service is not responding">
      You have not been signed out.{' '}
      <a href={retry} className="link">
        Try again
      </a>
    </Notice>
  );
}

export const viewerIsAdmin = cache(async () => {
  const viewer = await getViewer();
  return (
    viewer.state === 'signed-in' && (await identifyVisitor(defaultInstance, viewer.id))?.is_admin === true
  );
});

type PageProps = QueryProps & { params: Promise<{ id?: string }> };

/** A page inside `SignedIn`. `route` is its folder, whose `[id]` is given to `render`. */
export function signedInPage(route: string, render: (id: string) => ReactNode) {
  return async function Page({ params, searchParams }: PageProps) {
    const { id = '' } = await params;
    return (
      <SignedIn path={route.replace('[id]', () => id)} query={searchParams}>
        {render(id)}
      </SignedIn>
    );
  };
}

/** To any user but an admin, the page does not exist. */
export const adminPage: typeof signedInPage = (route, render) => async (props) => {
  if ((await getViewer()).state === 'signed-in' && !(await viewerIsAdmin())) notFound();
  return signedInPage(route, render)(props);
};

/** Sends someone who is signed in on their way. For anyone else, returns where to go afterwards. */
export async function nextPathForGuest(requested: unknown) {
  const next = safeNextPath(requested);
  const { state } = await getViewer();
  if (state === 'signed-in') redirect(next);
  if (state === 'awaits-second-factor') redirect(withNext(TWO_FACTOR_PATH, next));
  return next;
}
