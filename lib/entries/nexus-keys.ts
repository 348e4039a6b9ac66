import { z } from 'zod';
import { type AppConfig, checkConfig, declaredIn } from '../api/config/check';
import type { NamesOf, NexusConfig } from '../api/config/define';
import type { Directory } from '../manage/operations/grants';
import { SERVER_LABEL } from '../manage/actors/actor';
import { runDueWork } from '../manage/background/due-work';
import { closeInstance } from '../manage/background/lifecycle';
import { warnOfUnreportedUsage } from '../manage/background/unreported-usage';
import { serveCron } from '../manage/operations/cron';
import { mountHandlers } from '../manage/operations/handlers';
import { adminFunctions, serverFunctions } from '../manage/operations/server-functions';
import { delegateActor } from '../manage/owners/delegates';
import { inFlight } from '../platform/concurrency/in-flight';
import { optionName, rawSetting, SETTING_NAMES, type SettingOptions } from '../platform/instance/config';
import { Instance } from '../platform/instance/instance';
import { isLogger, type Logger } from '../platform/instance/log';
import { signAccessToken } from '../verdict/as-key/access-token';
import { transactAsKey } from '../verdict/as-key/with-key-owner';
import { checkOptions } from '../verdict/guard/options';
import { guardRoute } from '../verdict/guard/require-scopes';
import { settleForApp } from '../verdict/guard/reservation';
import { verifyPresented } from '../verdict/guard/verify-key';
import { guardMcp } from '../verdict/mcp/guard-mcp';
import { INSTANCE } from './instance-of';
import { lazyPeople, type LazyPeople } from './lazy-people';
import type { NexusKeys } from './members';
import { mountApi } from './mount-api';
import { partsAcrossReloads } from './reloads';

/** Each setting of `.env.example`, in camelCase. The environment fills in one that is absent, but not one that is null. */
export interface NexusKeysOptions extends SettingOptions {
  /** Takes the place of JSON lines on the console. LOG_LEVEL still applies, and secrets are redacted first. */
  logger?: Logger;
}

const asOptions = z.strictObject({ actor: z.unknown().optional() });

async function runAppsDueWork(instance: Instance): Promise<void> {
  await runDueWork(instance);
  await warnOfUnreportedUsage(instance);
}

function directoryOf(config: AppConfig | undefined, people: LazyPeople): Directory {
  const hasPersonalTables = config?.tables.some(({ user, shared }) => user !== undefined || shared) ?? false;
  return {
    hasMembers: config?.members !== undefined,
    hasPersonalKeys: hasPersonalTables || !config?.members,
    membership: async (tenantId, userId) => (await people()).membership(tenantId, userId),
    outsiders: async (tenantId, userIds) => (await people()).outsiders(tenantId, userIds),
  };
}

export function nexusKeysOn(instance: Instance, config?: AppConfig): NexusKeys {
  const people = lazyPeople(instance, config);
  const withKeyUser: NexusKeys['withKeyUser'] = async (key, work) => {
    const { transactAsUser } = await import('../api/people/with-key-user');
    return transactAsUser(instance, await people(), key, work);
  };
  const track = <T>(call: Promise<T>) => inFlight(instance).track(call);
  const nexus: NexusKeys = {
    requireScopes: guardRoute.bind(undefined, instance),
    guardMcp: (options) => guardMcp(instance, options),
    verifyKey: (presented, options) => track(verifyPresented(instance, presented, options)),
    withKeyOwner: (key, work) => track(transactAsKey(instance, key, work)),
    withKeyUser: (key, work) => track(withKeyUser(key, work)),
    settle: (request, spend) => track(settleForApp(instance, request, spend)),
    accessTokenFor: (key) => signAccessToken(instance, key),
    handlers: (options) => mountHandlers(instance, directoryOf(config, people), options),
    api: (options) => mountApi(instance, people, config?.tables, options),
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

/**
 * An instance for an app that has a config. Its scopes, meters and plans are then types, and `apiKeyRole` defaults
 * to `eco_key_holder`. The environment fills in the other settings, on first use, so a build needs none. An unknown
 * option or a wrong config throws here.
 *
 * Each instance has its own connections. Make one, in a module of its own, and not one for each request.
 *
 * @example
 * import config from '../nexus.config';
 * export const nexus = createNexusKeys({ config });
 */
export function createNexusKeys<const Config extends NexusConfig<string>>(
  options: NexusKeysOptions & { config: Config },
): NexusKeys<NamesOf<Config>>;
/**
 * An instance with no config. The environment fills in the settings that `options` lacks, on first use, so a build
 * needs none. An unknown option throws a `TypeError` here.
 *
 * Each instance has its own connections. Make one, in a module of its own, and not one for each request.
 *
 * @example
 * export const nexus = createNexusKeys({ rateLimitPerMinute: 100 });
 */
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
    checked,
  );
}
