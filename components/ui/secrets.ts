import { BRAND } from '@/lib/platform/base/branded';

const KEY = new RegExp(`(?:eco_api_([0-9a-z]{22})\\.|${BRAND}([0-9a-z]{22})[0-9a-z])\\S*`, 'gi');

/** People paste whole keys into search boxes. Only the public id may reach an address. */
export const withoutSecret = (text: string) => text.replace(KEY, 'eco_api_$1$2');
