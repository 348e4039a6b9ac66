import type { ReactNode } from 'react';
import { CaptchaProvider } from '@/components/auth/captcha';
import { defaultInstance } from '@/lib/entries/default-instance';
import { captchaSettings } from '@/lib/platform/supabase/captcha';

export default function AuthLayout({ children }: { children: ReactNode }) {
  return <CaptchaProvider settings={captchaSettings(defaultInstance.config)}>{children}</CaptchaProvider>;
}
