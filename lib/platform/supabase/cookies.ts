import { type Config, supabaseSettings } from '../instance/config';

/** The session cookie, as `createServerClient` takes it. Also Secure when a proxy says that the browser used https. */
export function cookieOptions(config: Config, headers?: Pick<Headers, 'get'>) {
  const protocols = [config.SITE_URL, headers?.get('x-forwarded-proto')];
  return {
    // Browsers share cookies between ports, so two local stacks need two names.
    name: `nexus-${new URL(supabaseSettings(config).url).host.replace(/[^a-z0-9]+/gi, '-')}-session`,
    secure: protocols.some((protocol) => protocol?.startsWith('https')),
    httpOnly: true,
    sameSite: 'lax',
    path: '/',
  } as const;
}
