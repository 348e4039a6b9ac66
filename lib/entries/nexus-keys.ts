import type { Transaction } from 'kysely';
import { z } from 'zod';
import { SERVER_LABEL } from '../manage/actors/actor';
import { checkConfig, declaredIn } from '../api/config/check';
import type { DeclaredTable } from '../api/config/table-entry';
import type { NamesOf, NexusConfig } from '../api/config/define';
import { runDueWork } from '../manage/background/due-work';
import { warnOfUnreportedUsage } from '../manage/background/unreported-usage';
import { closeInstance } from '../manage/background/lifecycle';
import type { Names, SpendOn } from '../platform/base/declared';
import type { Caller } from '../platform/base/verdicts';
import { inFlight } from '../platform/concurrency/in-flight';
import { optionName, rawSetting, SETTING_NAMES, type SettingOptions } from '../platform/instance/config';
import { Instance } from '../platform/instance/instance';
import { isLogger, type Logger } from '../platform/instance/log';
import type { Settlement } from '../verdict/limits/settle';
import { guardMcp } from '../verdict/mcp/guard-mcp';
import type { McpOptions } from '../verdict/mcp/options';
import { serveCron } from '../manage/operations/cron';
import { type HandlerOptions, type Handlers, mountHandlers } from '../manage/operations/handlers';
import {
  adminFunctions,
  type AdminFunctions,
  serverFunctions,
  type ServerFunctions,
} from '../manage/operations/server-functions';
import { delegateActor } from '../manage/owners/delegates';
import { signAccessToken } from '../verdict/as-key/access-token';
import { checkOptions } from '../verdict/guard/options';
import { guardRoute, type RequireScopes } from '../verdict/guard/require-scopes';
import { settleForApp } from '../verdict/guard/reservation';
import {
  type Presented,
  type Verification,
  type VerifyOptions,
  verifyPresented,
} from '../verdict/guard/verify-key';
import { type AnyTables, transactAsKey } from '../verdict/as-key/with-key-owner';
import { type ApiRoutes, mountApi } from './mount-api';
import type { ApiOptions } from '../api/endpoints/options';
import { INSTANCE } from './instance-of';
import { partsAcrossReloads } from './reloads';

export interface NexusKeysOptions extends SettingOptions {
  /** Takes the place of JSON lines on the console. LOG_LEVEL still applies, and secrets are redacted first. */
  logger?: Logger;
}

/** Every member can be taken off the instance and called by itself. */
export interface NexusKeys<N extends Names = Names> {
  /**
   * Guards a route handler: it runs only for a valid key that holds every one of `scopes` and is within its
   * rate limit and quota. Every other request gets its 4xx, and all of them are logged.
   */
  requireScopes: RequireScopes<N>;
  /** Guards a streamable HTTP MCP server. The handler passes both its arguments to the SDK's `handleRequest`. */
  guardMcp: (options?: McpOptions<N>) => ReturnType<typeof guardMcp>;
  /**
   * Verifies, counts and logs the key in a request, Web's or Node's, or a key by itself. A refusal is returned. An
   * outage is thrown, with `status` 503 and `code` UNAVAILABLE, so that it cannot be mistaken for a bad key.
   */
  verifyKey: (presented: Presented, options?: VerifyOptions<N> | N['scope'][]) => Promise<Verification>;
  /**
   * Runs `work` in one transaction as the role of keys, with the key's claims, so that the app's
   * row-level security applies to key traffic. `db` is a Kysely transaction; a throw rolls it back.
   */
  withKeyOwner: <T, Tables = AnyTables>(
    key: Caller,
    work: (db: Transaction<Tables>) => Promise<T>,
  ) => Promise<T>;
  /**
   * Replaces a request's `spend` with the true amounts, once, within 24 hours and from any instance. The request is
   * named by its key, its verification or its id. If this fails, the reservation stands.
   */
  settle: (request: { request_id: string } | string, spend: SpendOn<N['meter']>) => Promise<Settlement>;
  /**
   * A token that makes supabase-js act as the key, for its `accessToken` option. It lasts 60 seconds and cannot be
   * revoked, so keep it on the server.
   */
  accessTokenFor: (key: Caller) => Promise<string>;
  /** The routes behind `<ApiKeys>`. They act only for the owner that `authorize` returns. */
  handlers: <Req extends Request = Request>(options: HandlerOptions<Req, N['scope']>) => Handlers<Req>;
  /** The config's tables as a REST API, with its OpenAPI document and MCP tools. */
  api: (options: ApiOptions) => ApiRoutes;
  /** Server functions with one owner's powers, and never an admin's. `actor` is who the audit log names. */
  as: (owner: string, options?: { actor?: string }) => ServerFunctions<N>;
  /** Server functions that can do anything, for any owner. */
  admin: AdminFunctions<N>;
  /** Does the background work that is due, once. */
  runDueWork: () => Promise<void>;
  /** A route handler that does it for `Authorization: Bearer $CRON_SECRET`. */
  cron: (request: Request) => Promise<Response>;
  /** Waits up to 5 seconds for calls in flight, writes any log rows still held, and disconnects. The next use connects again. */
  close: () => Promise<void>;
}

const asOptions = z.strictObject({ actor: z.unknown().optional() });

async function runAppsDueWork(instance: Instance): Promise<void> {
  await runDueWork(instance);
  await warnOfUnreportedUsage(instance);
}

export function nexusKeysOn(instance: Instance, tables?: DeclaredTable[]): NexusKeys {
  const track = <T>(call: Promise<T>) => inFlight(instance).track(call);
  const nexus: NexusKeys = {
    requireScopes: guardRoute.bind(undefined, instance),
    guardMcp: (options) => guardMcp(instance, options),
    verifyKey: (presented, options) => track(verifyPresented(instance, presented, options)),
    withKeyOwner: (key, work) => track(transactAsKey(instance, key, work)),
    settle: (request, spend) => track(settleForApp(instance, request, spend)),
    accessTokenFor: (key) => signAccessToken(instance, key),
    handlers: (options) => mountHandlers(instance, options),
    api: (options) => mountApi(instance, tables, options),
    as(owner, options = {}) {
      const { actor } = checkOptions('as', asOptions, options);
      return serverFunctions(() => delegateActor(instance, { owner, actor }), track);
    },
    admin: adminFunctions(instance, SERVER_LABEL),
    runDueWork: () => track(runAppsDueWork(instance)),
    cron: (request) => track(serveCron(instance, request)),
    close: () => closeInstance(instance),
  };
  return Object.defineProperty(nexus, INSTANCE, { value: instance });
}

function assertKnown(given: string[]): void {
  const known: string[] = SETTING_NAMES.map(optionName);
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const bare = (name: string) => name.replaceAll('_', '').toLowerCase();
  const meant = known.find((name) => bare(name) === bare(unknown));
  const hint = meant ? `Did you mean ${meant}?` : `The options are config, logger, ${known.join(', ')}.`;
  throw new TypeError(`createNexusKeys: there is no option "${unknown}". ${hint}`);
}

/** An instance that shares nothing with any other. The environment fills in the settings that `options` lacks. */
export function createNexusKeys<const Config extends NexusConfig<string>>(
  options: NexusKeysOptions & { config: Config },
): NexusKeys<NamesOf<Config>>;
export function createNexusKeys(options?: NexusKeysOptions): NexusKeys;
export function createNexusKeys({
  logger,
  ...options
}: NexusKeysOptions & { config?: unknown } = {}): NexusKeys {
  const { config, ...settings } = options;
  assertKnown(Object.keys(settings));
  if (logger !== undefined && !isLogger(logger)) {
    throw new TypeError('createNexusKeys: logger must have the methods debug, info, warn and error');
  }
  // An import that came to nothing is a fault too, and must not fall back to the open defaults.
  if (!('config' in options)) return nexusKeysOn(new Instance(settings, logger));

  const checked = checkConfig(config, 'createNexusKeys');
  settings.apiKeyRole ??=
    rawSetting('API_KEY_ROLE') && settings.apiKeyRole !== null ? undefined : 'eco_key_holder';
  return nexusKeysOn(
    new Instance(settings, logger, declaredIn(checked), partsAcrossReloads(settings)),
    checked.tables,
  );
}
