import { useApi, useRead } from '@/components/api/hooks';
import type { KeyOptions } from '@/lib/manage/keys/options';
import type { KeyCalls } from './key-calls';

export const keyPath = (id: string) => `/keys/${encodeURIComponent(id)}`;

export const ownerPath = (owner: string) => `/owners/${encodeURIComponent(owner)}`;

export function useKeyCalls(): KeyCalls {
  const { call } = useApi();
  return {
    create: (request) => call('POST', '/keys/generate', request),
    update: (id, patch) => call('PATCH', keyPath(id), patch),
    rotate: (key_id, grace_seconds) => call('POST', '/keys/rotate', { key_id, grace_seconds }),
    revoke: (key_id) => call('POST', '/keys/revoke', { key_id }),
    remove: (id) => call('DELETE', keyPath(id)),
  };
}

/** Decides only what to offer for an owner's keys. The API decides what happens. */
export const useOptions = (owner?: string) => useRead<KeyOptions>('/keys/options', { owner });
