'use client';

import Link from 'next/link';
import { usePathname, useSearchParams } from 'next/navigation';
import type { ReactNode } from 'react';
import { CallError } from '@/components/api/client';
import { BARE_HOST, type Host, type KeyLinkProps } from '@/components/host/host';
import { HostProvider } from '@/components/host/provider';
import { TWO_FACTOR_PATH, withNext } from '@/lib/platform/supabase/next-path';

function KeyLink({ id, ...props }: KeyLinkProps) {
  return <Link href={`/api-keys/${id}`} prefetch={false} {...props} />;
}

function RequestLink({ id, ...props }: KeyLinkProps) {
  return <Link href={`/requests?request_id=${id}`} prefetch={false} {...props} />;
}

/** Filters live in the address, so that a view can be reloaded and shared. */
function setFilters(changes: Record<string, string | undefined>) {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  history.replaceState(null, '', url);
}

function explain(error: Error, path: string) {
  if (!(error instanceof CallError) || (error.status !== 401 && error.code !== 'MFA_REQUIRED'))
    return undefined;
  const ended = error.status === 401;
  return (
    <>
      {ended ? 'Your session has ended.' : 'Your account has a second factor.'}{' '}
      <a href={withNext(ended ? '/login' : TWO_FACTOR_PATH, path)} className="link">
        {ended ? 'Sign in again' : 'Enter your code'}
      </a>
    </>
  );
}

export function DashboardHost({ children }: { children: ReactNode }) {
  const path = usePathname();
  const params = useSearchParams();
  const host: Host = {
    ...BARE_HOST,
    tryUrl: '/api/secure/ping',
    KeyLink,
    RequestLink,
    filters: { get: (name) => params.get(name), set: setFilters },
    explain: (error) => explain(error, path),
  };
  return <HostProvider host={host}>{children}</HostProvider>;
}
