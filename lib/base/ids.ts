import { randomInt } from 'node:crypto';

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

export const SYSTEM_ID = 'eco_sys_0000000000000000000000';
export const ID_PATTERN = /^eco_[a-z]{3}_[0-9a-zA-Z]{22}$/;
export const UUID_PATTERN = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** 22 base62 characters, about 131 bits. `randomInt` draws from the CSPRNG without modulo bias. */
export function randomToken(): string {
  return Array.from({ length: 22 }, () => BASE62[randomInt(BASE62.length)]).join('');
}

export const newId = (kind: 'api' | 'usr' | 'org' | 'tnt' | 'whk') => `eco_${kind}_${randomToken()}`;
