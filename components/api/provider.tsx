'use client';

import type { ReactNode } from 'react';
import { SWRConfig } from 'swr';
import { callApi, type CallError } from './client';

const options = {
  fetcher: (path: string) => callApi('GET', path),
  // A page that is opened just after a change must show it.
  dedupingInterval: 0,
  shouldRetryOnError: ({ status }: CallError) => status < 400 || status >= 500,
  // A cache that ends with the dashboard, so that the next person to sign in sees none of it.
  provider: () => new Map(),
};

export function ApiProvider({ children }: { children: ReactNode }) {
  return <SWRConfig value={options}>{children}</SWRConfig>;
}
