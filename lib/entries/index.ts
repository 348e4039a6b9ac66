import { defaultInstance } from './default-instance';
import { nexusKeysOn } from './nexus-keys';

export { sql } from 'kysely';
export { defineConfig, type NamesOf, type NexusConfig } from '../api/config/define';
export { NexusError } from '../platform/base/errors';
export type { Limit, Spend } from '../platform/base/limits';
export type { Caller, RefusalCode, SessionKey, VerifiedKey } from '../platform/base/verdicts';
export { vouchForPeer } from '../platform/http/client-address';
export type { Logger } from '../platform/instance/log';
export type { ApiKey, IssuedKey } from '../manage/keys/objects';
export type { Settlement } from '../verdict/limits/settle';
export type { McpOptions, McpRequestOptions, McpToolRules } from '../verdict/mcp/options';
export type { Grant, HandlerOptions, Handlers } from '../manage/operations/handlers';
export type { AdminFunctions, ServerFunctions } from '../manage/operations/server-functions';
export type { RouteContext, RouteOptions } from '../verdict/guard/require-scopes';
export type { Session } from '../verdict/guard/session';
export type { Verification, VerifyOptions } from '../verdict/guard/verify-key';
export type { ApiRoutes } from './mount-api';
export type { ApiOptions } from '../api/endpoints/options';
export { createNexusKeys, type NexusKeys, type NexusKeysOptions } from './nexus-keys';
export { signedInUser, type SignedInUser, type SupabaseServerClient } from './signed-in-user';

export const {
  requireScopes,
  guardMcp,
  verifyKey,
  withKeyOwner,
  accessTokenFor,
  settle,
  close: closeConnections,
} = nexusKeysOn(defaultInstance);
