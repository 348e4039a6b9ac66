'use client';

export { CallError } from '@/components/api/client';
export type { TextOverrides } from '@/components/host/host';
export type { ApiKey, IssuedKey } from '@/lib/manage/keys/objects';
export { ApiKeys, type ApiKeysProps } from './api-keys';
export { ApiReference, type ApiReferenceProps } from './api-reference';
export type { ViewProps } from './frame';
export { useKey, useKeyActions, useKeyLogs, useKeyOptions, useKeys, useKeyUsage, useOwner } from './hooks';
export { KeyUsage, type KeyUsageProps } from './key-usage';
export { OwnerUsage, type OwnerUsageProps } from './owner-usage';
export { KeysProvider, type KeysProviderProps } from './provider';
