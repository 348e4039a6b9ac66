import type { Transaction } from 'kysely';
import { z } from 'zod';
import { SERVER_LABEL } from '../actors/actor';
import { runDueWork } from '../background/due-work';
import { closeInstance } from '../background/lifecycle';
import type { Spend } from '../base/limits';
import type { VerifiedKey } from '../base/verdicts';
import { inFlight } from '../concurrency/in-flight';
import { optionName, SETTING_NAMES, type SettingOptions } from '../instance/config';
import { Instance } from '../instance/instance';
import { isLogger, type Logger } from '../instance/log';
import type { Settlement } from '../limits/settle';
import { guardMcp } from '../mcp/guard-mcp';
import type { McpOptions } from '../mcp/options';
import { type HandlerOptions, type Handlers, mountHandlers } from '../operations/handlers';
import {
  adminFunctions,
  type AdminFunctions,
  serverFunctions,
  type ServerFunctions,
} from '../operations/server-functions';
import { delegateActor } from '../owners/delegates';
import { signAccessToken } from '../as-key/access-token';
import { checkOptions, guardRoute, type RouteOptions } from '../guard/require-scopes';
import { settleForApp } from '../guard/reservation';
import { type Presented, type Verification, type VerifyOptions, verifyPresented } from '../guard/verify-key';
import { type AnyTables, transactAsKey } from '../as-key/with-key-owner';

export interface NexusKeysOptions extends SettingOptions {
  /** Takes the place of JSON lines on the console. LOG_LEVEL still applies, and secrets are redacted first. */
  logger?: Logger;
}

/** Every member can be taken off the instance and called by itself. */
export interface NexusKeys {
  /**
   * Guards a route handler: it runs only for a valid key that holds every one of `scopes` and is within its
   * rate limit and quota. Every other request gets its 4xx, and all of them are logged.
   */
  requireScopes: (scopes: readonly string[], options?: RouteOptions) => ReturnType<typeof guardRoute>;
  /** Guards a streamable HTTP MCP server. The handler passes both its arguments to the SDK's `handleRequest`. */
  guardMcp: (options?: McpOptions) => ReturnType<typeof guardMcp>;
  /**
   * Verifies, counts and logs the key in a request, Web's or Node's, or a key by itself. A refusal is returned. An
   * outage is thrown, with `status` 503 and `code` UNAVAILABLE, so that it cannot be mistaken for a bad key.
   */
  verifyKey: (presented: Presented, options?: VerifyOptions | string[]) => Promise<Verification>;
  /**
   * Runs `work` in one transaction as Supabase's `authenticated` role, with the key's claims, so that the app's
   * row-level security applies to key traffic. `db` is a Kysely transaction; a throw rolls it back.
   */
  withKeyOwner: <T, Tables = AnyTables>(
    key: VerifiedKey,
    work: (db: Transaction<Tables>) => Promise<T>,
  ) => Promise<T>;
  /**
   * Replaces a request's `spend` with the true amounts, once, within 24 hours and from any instance. The request is
   * named by its key, its verification or its id. If this fails, the reservation stands.
   */
  settle: (request: { request_id: string } | string, spend: Spend) => Promise<Settlement>;
  /**
   * A token that makes supabase-js act as the key, for its `accessToken` option. It lasts 60 seconds and cannot be
   * revoked, so keep it on the server.
   */
  accessTokenFor: (key: VerifiedKey) => Promise<string>;
  /** The routes behind `<ApiKeys>`. They act only for the owner that `authorize` returns. */
  handlers: <Req extends Request = Request>(options: HandlerOptions<Req>) => Handlers<Req>;
  /** Server functions with one owner's powers, and never an admin's. `actor` is who the audit log names. */
  as: (owner: string, options?: { actor?: string }) => ServerFunctions;
  /** Server functions that can do anything, for any owner. */
  admin: AdminFunctions;
  /** Does the background work that is due, once. */
  runDueWork: () => Promise<void>;
  /** Waits up to 5 seconds for calls in flight, writes any log rows still held, and disconnects. The next use connects again. */
  close: () => Promise<void>;
}

const asOptions = z.strictObject({ actor: z.unknown().optional() });

export function nexusKeysOn(instance: Instance): NexusKeys {
  const track = <T>(call: Promise<T>) => inFlight(instance).track(call);
  return {
    requireScopes: (scopes, options) => guardRoute(instance, scopes, options),
    guardMcp: (options) => guardMcp(instance, options),
    verifyKey: (presented, options) => track(verifyPresented(instance, presented, options)),
    withKeyOwner: (key, work) => track(transactAsKey(instance, key, work)),
    settle: (request, spend) => track(settleForApp(instance, request, spend)),
    accessTokenFor: (key) => signAccessToken(instance, key),
    handlers: (options) => mountHandlers(instance, options),
    as(owner, options = {}) {
      const { actor } = checkOptions('as', asOptions, options);
      return serverFunctions(() => delegateActor(instance, { owner, actor }), track);
    },
    admin: adminFunctions(instance, SERVER_LABEL),
    runDueWork: () => track(runDueWork(instance)),
    close: () => closeInstance(instance),
  };
}

function assertKnown(given: string[]): void {
  const known: string[] = SETTING_NAMES.map(optionName);
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const bare = (name: string) => name.replaceAll('_', '').toLowerCase();
  const meant = known.find((name) => bare(name) === bare(unknown));
  const hint = meant ? `Did you mean ${meant}?` : `The options are logger, ${known.join(', ')}.`;
  throw new TypeError(`createNexusKeys: there is no option "${unknown}". ${hint}`);
}

/** An instance that shares nothing with any other. The environment fills in the settings that `options` lacks. */
export function createNexusKeys({ logger, ...settings }: NexusKeysOptions = {}): NexusKeys {
  assertKnown(Object.keys(settings));
  if (logger !== undefined && !isLogger(logger)) {
    throw new TypeError('createNexusKeys: logger must have the methods debug, info, warn and error');
  }
  return nexusKeysOn(new Instance(settings, logger));
}
