'use client';

import { createContext, use, useEffect, useRef, useState, type ReactNode } from 'react';
import { Notice } from '@/components/ui/notice';
import type { CaptchaSettings } from '@/lib/platform/supabase/captcha';
import { loadCaptcha } from './captcha-script';

const WIDGET_WIDTH = 304;

const Settings = createContext<CaptchaSettings | undefined>(undefined);

export function CaptchaProvider({ settings, children }: { settings?: CaptchaSettings; children: ReactNode }) {
  return <Settings value={settings}>{children}</Settings>;
}

/** A form's `captchaToken`, if the site has a captcha. An answer is good once, so each new `attempt` asks again. */
export function Captcha({ attempt }: { attempt: object }) {
  const { provider, siteKey } = use(Settings) ?? {};
  const container = useRef<HTMLDivElement>(null);
  const [answer, setAnswer] = useState<{ attempt: object; token?: string; failed?: boolean }>();

  useEffect(() => {
    const element = container.current;
    if (!provider || !siteKey || !element) return;
    let wanted = true;
    let remove: (() => void) | undefined;
    loadCaptcha(provider)
      .then((api) => {
        if (!wanted) return;
        const widget = api.render(element, {
          sitekey: siteKey,
          size: element.clientWidth < WIDGET_WIDTH ? 'compact' : 'normal',
          callback: (token) => setAnswer({ attempt, token }),
          'expired-callback': () => setAnswer(undefined),
        });
        remove = () => api.remove(widget);
      })
      .catch(() => setAnswer({ attempt, failed: true }));
    return () => {
      wanted = false;
      remove?.();
    };
  }, [provider, siteKey, attempt]);

  if (!provider) return null;
  const { token = '', failed } = answer?.attempt === attempt ? answer : {};
  return (
    <div>
      <div ref={container} className={failed ? undefined : 'flex min-h-16 justify-center'} />
      <input type="hidden" name="captchaToken" value={token} />
      {failed && (
        <Notice tone="danger">
          The captcha could not be loaded. Check your connection or content blocker.
        </Notice>
      )}
      <noscript>The captcha needs JavaScript.</noscript>
    </div>
  );
}
