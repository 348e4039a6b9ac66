import type { z } from 'zod';
import { useApi, useRead } from '@/components/api/hooks';
import type { createKeyRequest } from '@/lib/keys/create';
import type { ApiKey, IssuedKey } from '@/lib/keys/objects';
import type { KeyOptions } from '@/lib/keys/options';
import type { UpdateKeyRequest } from '@/lib/keys/update';

export const keyPath = (id: string) => `/keys/${encodeURIComponent(id)}`;

export interface KeyCalls {
  create: (request: z.input<typeof createKeyRequest>) => Promise<IssuedKey>;
  update: (id: string, patch: UpdateKeyRequest) => Promise<ApiKey>;
  rotate: (id: string, graceSeconds?: number) => Promise<IssuedKey>;
  revoke: (id: string) => Promise<unknown>;
  remove: (id: string) => Promise<unknown>;
}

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
