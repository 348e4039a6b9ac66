import useSWR from 'swr';
import useSWRInfinite from 'swr/infinite';
import type { Profile } from '@/lib/owners/profile';
import type { Scope } from '@/lib/scopes/catalogue';
import type { CallError } from './client';

export const useMe = () => useSWR<Profile, CallError>('/api/me');

export const useScopes = () => useSWR<{ scopes: Scope[] }, CallError>('/api/scopes');

/** Any list route, a page at a time. */
export function usePages<Page extends { next_cursor: string | null }>(
  path: string,
  query: Record<string, string> = {},
) {
  const { data, error, size, setSize, mutate } = useSWRInfinite<Page, CallError>(
    (_, previous: Page | null) => {
      if (previous?.next_cursor === null) return null;
      return `${path}?${new URLSearchParams(previous ? { ...query, cursor: previous.next_cursor } : query)}`;
    },
    { revalidateAll: true },
  );
  return {
    pages: data,
    error,
    hasMore: Boolean(data?.at(-1)?.next_cursor),
    loadingMore: !error && size > (data?.length ?? 0),
    loadMore: () => void setSize((data?.length ?? 0) + 1),
    refresh: () => mutate(),
  };
}
