import type { ReactNode } from 'react';
import { SWRConfig } from 'swr';
import { callApi, type CallError } from '@/components/api/client';
import { type Host, HostContext } from './host';

const OPTIONS = {
  // A page that is opened just after a change must show it.
  dedupingInterval: 0,
  shouldRetryOnError: ({ status }: CallError) => status < 400 || status >= 500,
  // A cache that ends with the provider, so that the next person to sign in sees none of it.
  provider: () => new Map(),
};

export function HostProvider({ host, children }: { host: Host; children: ReactNode }) {
  const fetcher = (url: string) => callApi('GET', url, undefined, host.fetch);
  return (
    <HostContext.Provider value={host}>
      <SWRConfig value={{ ...OPTIONS, fetcher }}>{children}</SWRConfig>
    </HostContext.Provider>
  );
}
