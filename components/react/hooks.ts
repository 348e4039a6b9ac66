import type { CallError } from '@/components/api/client';
import { type Paging, usePages, useRead, useReloadAll } from '@/components/api/hooks';
import { keyPath, ownerPath, useKeyCalls, useOptions } from '@/components/keys/api';
import type { KeyCalls } from '@/components/keys/key-calls';
import type { KeyList } from '@/lib/manage/keys/list';
import type { ApiKey } from '@/lib/manage/keys/objects';
import type { KeyOptions } from '@/lib/manage/keys/options';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import type { Usage } from '@/lib/manage/usage/buckets';
import type { LogList, RequestLog } from '@/lib/manage/usage/logs';

export interface Read<Data> {
  /** Undefined until it has loaded. */
  data: Data | undefined;
  /** A failure is given here, and is not thrown. */
  error: CallError | undefined;
  reload: () => Promise<unknown>;
}

export interface List<Row> extends Read<Row[]> {
  hasMore: boolean;
  loadingMore: boolean;
  loadMore: () => void;
}

type Dates = { start_date?: string; end_date?: string };

function toRead<Data>({
  data,
  error,
  mutate,
}: Omit<Read<Data>, 'reload'> & { mutate: Read<Data>['reload'] }): Read<Data> {
  return { data, error, reload: () => mutate() };
}

function toList<Page, Row>(
  pages: Paging & Parameters<typeof toRead<Page[]>>[0],
  rowsOf: (page: Page) => Row[],
): List<Row> {
  const { hasMore, loadingMore, loadMore } = pages;
  return { ...toRead(pages), data: pages.data?.flatMap(rowsOf), hasMore, loadingMore, loadMore };
}

/**
 * The owner's keys, a page at a time. By default they are of every status. It needs a `KeysProvider` above it.
 *
 * @example
 * const { data, hasMore, loadMore } = useKeys({ status: 'active' });
 */
export const useKeys = (filters: { q?: string; status?: ApiKey['status'] } = {}): List<ApiKey> =>
  toList(usePages<KeyList>('/keys/list', filters), (page) => page.keys);

/**
 * One key, without its secret. It needs a `KeysProvider` above it.
 *
 * @example
 * const { data: key, error } = useKey(id);
 */
export const useKey = (id: string): Read<ApiKey> => toRead(useRead<ApiKey>(keyPath(id)));

/**
 * Whether this person may change keys, and which scopes they may give. It needs a `KeysProvider` above it.
 *
 * @example
 * const mayCreate = useKeyOptions().data?.can_manage;
 */
export const useKeyOptions = (): Read<KeyOptions> => toRead(useOptions());

/**
 * A key's requests, by the hour or the day. It needs a `KeysProvider` above it.
 *
 * @example
 * const { data } = useKeyUsage(id, { bucket: 'day' });
 */
export const useKeyUsage = (id: string, range: Dates & { bucket?: 'hour' | 'day' } = {}): Read<Usage> =>
  toRead(useRead<Usage>(`${keyPath(id)}/usage`, range));

/**
 * A key's request log, newest first and a page at a time. It needs a `KeysProvider` above it.
 *
 * @example
 * const { data, loadMore } = useKeyLogs(id, { outcome: 'RATE_LIMITED' });
 */
export const useKeyLogs = (id: string, filters: Dates & { outcome?: string } = {}): List<RequestLog> =>
  toList(usePages<LogList>(`${keyPath(id)}/logs`, filters), (page) => page.logs);

/**
 * An owner's plan, month so far, limits, credits and budgets. It needs a `KeysProvider` above it.
 *
 * @example
 * const { data } = useOwner(`tenant:${team.id}`);
 */
export const useOwner = (owner: string): Read<OwnerDetail> => toRead(useRead<OwnerDetail>(ownerPath(owner)));

/**
 * Functions that change keys. Each resolves with the route's body, or rejects with a `CallError`. The other hooks
 * then reload. It needs a `KeysProvider` above it.
 *
 * Only the result of `create` or `rotate` has the secret, so show it then. It cannot be read again.
 *
 * @example
 * const { create } = useKeyActions();
 * const { key } = await create({ name: 'CI', scopes: ['read'] });
 */
export function useKeyActions(): KeyCalls {
  const calls = useKeyCalls();
  const reloadAll = useReloadAll();
  function reloading<Body>(body: Body): Body {
    reloadAll();
    return body;
  }
  return {
    create: (request) => calls.create(request).then(reloading),
    update: (id, patch) => calls.update(id, patch).then(reloading),
    rotate: (id, graceSeconds) => calls.rotate(id, graceSeconds).then(reloading),
    revoke: (id) => calls.revoke(id).then(reloading),
    remove: (id) => calls.remove(id).then(reloading),
  };
}
