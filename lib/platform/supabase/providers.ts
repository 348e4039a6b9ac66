import { z } from 'zod';
import { supabaseSettings } from '../instance/config';
import type { Instance } from '../instance/instance';

export const PROVIDERS = ['github', 'google'] as const;

export type Provider = (typeof PROVIDERS)[number];

const authSettings = z.object({ external: z.record(z.string(), z.unknown()) });

/** The social sign-ins that the project has turned on. None when Supabase Auth does not say. */
export async function enabledProviders({ config, log }: Instance): Promise<Provider[]> {
  const { url, key } = supabaseSettings(config);
  try {
    const response = await fetch(`${url}/auth/v1/settings`, {
      headers: { apikey: key },
      cache: 'no-store',
      signal: AbortSignal.timeout(2000),
    });
    const { external } = authSettings.parse(await response.json());
    return PROVIDERS.filter((provider) => external[provider] === true);
  } catch (err) {
    log.warn({ err }, 'Could not read the sign-in providers from Supabase Auth');
    return [];
  }
}
