import { rawSetting, SETTING_NAMES, type SettingOptions } from '../platform/instance/config';

const SLOT = Symbol.for('@nexus/auth:parts-across-reloads');

/**
 * A development server runs `lib/nexus.ts` again on each edit, and would open new pools each time. So there, instances
 * with the same settings share their parts. Not in a Worker, where a connection must not outlive its request.
 */
export function partsAcrossReloads(settings: SettingOptions): Map<string, unknown> | undefined {
  const isWorker = typeof navigator === 'object' && navigator.userAgent === 'Cloudflare-Workers';
  if (process.env.NODE_ENV !== 'development' || isWorker) return undefined;
  const kept = ((globalThis as Record<symbol, unknown>)[SLOT] ??= new Map()) as Map<
    string,
    Map<string, unknown>
  >;
  // Next reads an edited .env.local again, too.
  const name = JSON.stringify([settings, SETTING_NAMES.map((each) => rawSetting(each))]);
  return kept.get(name) ?? kept.set(name, new Map()).get(name);
}
