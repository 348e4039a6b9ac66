import { randomInt, randomUUID } from 'node:crypto';
import { BASE62 } from './branded';

export const SYSTEM_ID = 'eco_sys_0000000000000000000000';
export const ID_PATTERN = /^eco_[a-z]{3}_[0-9a-zA-Z]{22}$/;
export const UUID_PATTERN = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** 22 base62 characters, about 131 bits. `randomInt` draws from the CSPRNG without modulo bias. */
export function randomToken(): string {
  return Array.from({ length: 22 }, () => BASE62[randomInt(BASE62.length)]).join('');
}

export const newId = (kind: 'api' | 'usr' | 'org' | 'tnt' | 'whk') => `eco_${kind}_${randomToken()}`;

/** A UUID of version 7, which starts with its time. That is how the log finds it, with no index of ids. */
export function newRequestId(time = Date.now()): string {
  const hex = time.toString(16).padStart(12, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8)}-7${randomUUID().slice(15)}`;
}

/** The time in an id of version 7. */
export const timeOfRequest = (id: string) => new Date(parseInt(id.slice(0, 8) + id.slice(9, 13), 16));
