import type { z } from 'zod';
import type { createKeyRequest } from '@/lib/manage/keys/create';
import type { ApiKey, IssuedKey } from '@/lib/manage/keys/objects';
import type { UpdateKeyRequest } from '@/lib/manage/keys/update';

// Apart from the hooks, whose types name swr, which the package's users do not have.
export interface KeyCalls {
  create: (request: z.input<typeof createKeyRequest>) => Promise<IssuedKey>;
  update: (id: string, patch: UpdateKeyRequest) => Promise<ApiKey>;
  rotate: (id: string, graceSeconds?: number) => Promise<IssuedKey>;
  revoke: (id: string) => Promise<unknown>;
  remove: (id: string) => Promise<unknown>;
}
