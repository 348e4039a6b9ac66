import type { CaptchaSettings } from '@/lib/platform/supabase/captcha';

type Provider = CaptchaSettings['provider'];

/** The part of their interfaces that Turnstile and hCaptcha share. */
interface CaptchaApi {
  render(
    container: HTMLElement,
    options: {
      sitekey: string;
      size: 'normal' | 'compact';
      callback: (token: string) => void;
      'expired-callback': () => void;
    },
  ): string;
  remove(widget: string): void;
}

const SCRIPTS = {
  turnstile: 'https://challenges.cloudflare.com/turnstile/v0/api.js',
  hcaptcha: 'https://js.hcaptcha.com/1/api.js',
};

let loading: Promise<CaptchaApi> | undefined;

/** Loads the provider's script once. The page's policy trusts a script that one of ours has added. */
export function loadCaptcha(provider: Provider): Promise<CaptchaApi> {
  return (loading ??= new Promise((resolve, reject) => {
    const globals = window as unknown as Record<Provider, CaptchaApi> & { onCaptchaReady: () => void };
    globals.onCaptchaReady = () => resolve(globals[provider]);
    const script = document.createElement('script');
    script.src = `${SCRIPTS[provider]}?render=explicit&onload=onCaptchaReady`;
    script.onerror = () => {
      loading = undefined;
      reject(new Error('The captcha could not be loaded'));
    };
    document.head.append(script);
  }));
}
