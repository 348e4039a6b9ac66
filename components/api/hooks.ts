import useSWR from 'swr';
import useSWRInfinite from 'swr/infinite';
import type { ApiError } from './client';

export interface Scope {
  name: string;
  description: string;
  admin_only: boolean;
}

interface Me {
  id: string;
  email: string;
  admin: boolean;
  orgs: { id: string; name: string; role: 'admin' | 'member' }[];
  defaults: { rate_limit_per_minute: number; rotation_grace_hours: number; mode: 'any' | 'live' | 'test' };
}

export const useMe = () => useSWR<Me, ApiError>('/api/me');

export const useScopes = () => useSWR<{ scopes: Scope[] }, ApiError>('/api/scopes');

/** Any list route, a page at a time. */
export function usePages<Page extends { next_cursor: string | null }>(
  path: string,
  query: Record<string, string> = {},
) {
  const { data, error, size, setSize, mutate } = useSWRInfinite<Page, ApiError>(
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
