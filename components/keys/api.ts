import { callApi } from '@/components/api/client';
import { usePages } from '@/components/api/hooks';
import type { ApiKey } from '@/lib/keys/schemas';

export type NewKey = ApiKey & { key: string };

interface KeyPage {
  keys: ApiKey[];
  total: number;
  active: number;
  next_cursor: string | null;
}

export const useKeys = () => usePages<KeyPage>('/api/keys/list');

export const createKey = (request: { name: string; scopes: string[]; test_mode: boolean }) =>
  callApi<NewKey>('POST', '/api/keys/generate', request);

export const revokeKey = (id: string) => callApi('POST', '/api/keys/revoke', { key_id: id });
