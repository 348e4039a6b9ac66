import useSWR from 'swr';
import useSWRInfinite, { type SWRInfiniteConfiguration } from 'swr/infinite';
import type { Profile } from '@/lib/owners/profile';
import type { Scope } from '@/lib/scopes/catalogue';
import { withQuery, type CallError, type Query } from './client';

export const useMe = () => useSWR<Profile, CallError>('/api/me', { dedupingInterval: 5000 });

export const useScopes = () => useSWR<{ scopes: Scope[] }, CallError>('/api/scopes');

export interface Paging {
  hasMore: boolean;
  loadingMore: boolean;
  loadMore: () => void;
}

/** Any list route, a page at a time. A null path asks for nothing. */
export function usePages<Page extends { next_cursor: string | null }>(
  path: string | null,
  query: Query,
  options?: SWRInfiniteConfiguration<Page, CallError>,
) {
  const { data, error, size, setSize, mutate } = useSWRInfinite<Page, CallError>(
    (_, previous: Page | null) =>
      path && previous?.next_cursor !== null
        ? withQuery(path, { ...query, cursor: previous?.next_cursor })
        : null,
    { revalidateAll: true, ...options },
  );
  return {
    data,
    error,
    mutate: () => mutate(),
    hasMore: Boolean(data?.at(-1)?.next_cursor),
    loadingMore: !error && size > (data?.length ?? 0),
    loadMore: () => void setSize((data?.length ?? 0) + 1),
  };
}
