export { sql } from 'kysely';
export { vouchForPeer } from '../http/client-address';
export { closeConnections } from '../lifecycle';
export { requireScopes, type RouteContext, type RouteOptions } from './require-scopes';
export type { RefusalCode, VerifiedKey } from './types';
export { withKeyOwner } from './with-key-owner';
export { type Verification, verifyKey, type VerifyOptions } from './verify-key';
