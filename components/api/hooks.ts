import useSWR, { type SWRConfiguration, useSWRConfig } from 'swr';
import useSWRInfinite, { type SWRInfiniteConfiguration } from 'swr/infinite';
import { useHost } from '@/components/host/host';
import type { Profile } from '@/lib/manage/owners/profile';
import type { Scope } from '@/lib/manage/scopes/catalogue';
import { callApi, withQuery, type CallError, type CallMethod, type Query } from './client';

export const useMe = () => useSWR<Profile, CallError>('/api/me', { dedupingInterval: 5000 });

export const useScopes = () => useSWR<{ scopes: Scope[] }, CallError>('/api/scopes');

/** The management routes, wherever the host has them. Paths are below that address. */
export function useApi() {
  const { api, mounted, fetch } = useHost();
  const url = (path: string, query: Query = {}) => withQuery(api + path, { ...query, ...mounted });
  return {
    url,
    call: <T>(method: CallMethod, path: string, body?: object) => callApi<T>(method, url(path), body, fetch),
  };
}

/** Any GET route. A null path asks for nothing. */
export function useRead<Data>(
  path: string | null,
  query?: Query,
  options?: SWRConfiguration<Data, CallError>,
) {
  const { url } = useApi();
  return useSWR<Data, CallError>(path && url(path, query), options);
}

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
  const { url } = useApi();
  const { data, error, size, setSize, mutate } = useSWRInfinite<Page, CallError>(
    (_, previous: Page | null) =>
      path && previous?.next_cursor !== null ? url(path, { ...query, cursor: previous?.next_cursor }) : null,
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

/** Drops what was read from a list route, which would otherwise be shown, and acted on, until it is read again. */
export function useForgetList(path: string) {
  const { api } = useHost();
  const { cache, mutate } = useSWRConfig();
  return () => {
    for (const key of cache.keys()) if (key.split('?')[0]?.endsWith(api + path)) void mutate(key, undefined);
  };
}

/** Reads again all that is on screen. */
export function useReloadAll() {
  const { cache, mutate } = useSWRConfig();
  return () => {
    for (const key of cache.keys()) void mutate(key);
  };
}
