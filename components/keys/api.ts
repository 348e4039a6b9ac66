import { callApi } from '@/components/api/client';
import { usePages } from '@/components/api/hooks';
import type { IssuedKey, KeyList } from '@/lib/keys/schemas';

export const useKeys = () => usePages<KeyList>('/api/keys/list');

export const createKey = (request: { name: string; scopes: string[]; test_mode: boolean }) =>
  callApi<IssuedKey>('POST', '/api/keys/generate', request);

export const revokeKey = (id: string) => callApi('POST', '/api/keys/revoke', { key_id: id });
