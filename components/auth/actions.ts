'use server';

import { redirect, RedirectType } from 'next/navigation';
import { z } from 'zod';
import { checkPassword, linkJustUsed } from '@/components/auth/proof';
import { getViewer } from '@/components/auth/viewer';
import { HOME_PATH, safeNextPath, TWO_FACTOR_PATH, withNext } from '@/lib/platform/supabase/next-path';
import { PROVIDERS } from '@/lib/platform/supabase/providers';
import { clearSessionCookies, getAuth, siteOrigin } from '@/components/auth/session';
import { pathAfterLink, RESET_PATH } from './links';
import { describeAuthError, UNAVAILABLE_MESSAGE } from './messages';

export interface AuthState {
  email?: string;
  error?: string;
  fields?: Partial<Record<'email' | 'password' | 'current' | 'code', string[]>>;
  /** The next step is a link in an email. */
  awaitingEmail?: boolean;
  /** A new password cannot be set without the current one. */
  needsCurrent?: boolean;
  /** The authenticator that was chosen. */
  factorId?: string;
}

const email = z
  .string('Enter your email.')
  .trim()
  .max(254, 'Use at most 254 characters.')
  .pipe(z.email({ pattern: z.regexes.html5Email, error: 'Enter a valid email address.' }));
const captchaToken = z.string().optional();
const currentPassword = z.string('Enter your password.').min(1, 'Enter your password.');
const newPassword = z
  .string('Choose a password.')
  .min(8, 'Use at least 8 characters.')
  // bcrypt reads no further.
  .refine(
    (value) => Buffer.byteLength(value) <= 72,
    'Use at most 72 characters (fewer with accents or emoji).',
  );

/** Checks the form, then runs the step. The email always comes back, so that it need not be typed again. */
async function submit<Shape extends z.ZodRawShape>(
  form: FormData,
  shape: Shape,
  step: (values: z.output<z.ZodObject<Shape>>, next: string) => Promise<AuthState>,
): Promise<AuthState> {
  const typed = form.get('email');
  const parsed = z.object(shape).safeParse(Object.fromEntries(form));
  const state: AuthState = parsed.success
    ? await step(parsed.data, safeNextPath(form.get('next')))
    : { fields: z.flattenError(parsed.error as z.ZodError<object>).fieldErrors };
  return { ...state, email: typeof typed === 'string' ? typed : undefined };
}

const callbackUrl = async (next: string) =>
  `${await siteOrigin()}/auth/callback?${new URLSearchParams({ next })}`;

export async function signIn(_: AuthState, form: FormData) {
  return submit(
    form,
    { email, password: currentPassword, captchaToken },
    async ({ captchaToken, ...credentials }, next) => {
      const { error } = await (
        await getAuth()
      ).signInWithPassword({ ...credentials, options: { captchaToken } });
      if (!error) redirect(next);
      return error.code === 'email_not_confirmed'
        ? { awaitingEmail: true }
        : { error: describeAuthError(error) };
    },
  );
}

export async function signUp(_: AuthState, form: FormData) {
  return submit(
    form,
    { email, password: newPassword, captchaToken },
    async ({ captchaToken, ...credentials }, next) => {
      const options = { emailRedirectTo: await callbackUrl(next), captchaToken };
      const { data, error } = await (await getAuth()).signUp({ ...credentials, options });
      if (error) return { error: describeAuthError(error) };
      return data.session ? redirect(next) : { awaitingEmail: true };
    },
  );
}

export async function resendConfirmation(_: AuthState, form: FormData) {
  return submit(form, { email, captchaToken }, async (values, next) => {
    const options = { emailRedirectTo: await callbackUrl(next), captchaToken: values.captchaToken };
    const { error } = await (await getAuth()).resend({ type: 'signup', email: values.email, options });
    return error ? { error: describeAuthError(error) } : { awaitingEmail: true };
  });
}

export async function requestPasswordReset(_: AuthState, form: FormData) {
  return submit(form, { email, captchaToken }, async (values) => {
    const options = { redirectTo: await callbackUrl(RESET_PATH), captchaToken: values.captchaToken };
    const { error } = await (await getAuth()).resetPasswordForEmail(values.email, options);
    return error ? { error: describeAuthError(error) } : { awaitingEmail: true };
  });
}

export async function setPassword(previous: AuthState, form: FormData): Promise<AuthState> {
  const shape = { password: newPassword, current: z.string().optional(), captchaToken };
  const state = await submit(form, shape, async ({ password, current, captchaToken }) => {
    const viewer = await getViewer();
    if (viewer.state === 'unavailable') return { error: UNAVAILABLE_MESSAGE };
    if (viewer.state === 'signed-out') redirect('/login?problem=expired');
    if (viewer.state === 'awaits-second-factor') redirect(withNext(TWO_FACTOR_PATH, RESET_PATH));

    if (!(await linkJustUsed(viewer))) {
      if (!current) return { needsCurrent: true, fields: { current: ['Enter your current password.'] } };
      const check = await checkPassword(viewer, current, captchaToken);
      if (check === 'wrong') return { fields: { current: ['That is not your current password.'] } };
      if (check !== 'right') return { error: describeAuthError(check) };
    }
    const auth = await getAuth();
    // A project can have Auth ask for the current password too.
    const { error } = await auth.updateUser({ password, current_password: current });
    if (error?.name === 'AuthSessionMissingError') redirect('/login?problem=expired');
    if (error) return { error: describeAuthError(error) };
    // Supabase Auth ends the other sessions along with the change. Supabase Lite has to be asked.
    const others = await auth.signOut({ scope: 'others' });
    redirect(`${HOME_PATH}?password=${others.error ? 'changed-only' : 'changed'}`);
  });
  return { needsCurrent: previous.needsCurrent, ...state };
}

const totpCode = z
  .string('Enter the code.')
  .transform((typed) => typed.replace(/\s/g, ''))
  .pipe(z.string().regex(/^\d{6}$/, 'Enter the 6 digits that your app shows.'));

export async function verifyCode(_: AuthState, form: FormData): Promise<AuthState> {
  const state = await submit(form, { factorId: z.guid(), code: totpCode }, async (answer, next) => {
    const viewer = await getViewer();
    if (viewer.state === 'signed-out') redirect(withNext('/login', next));
    const { error } = await (await getAuth()).mfa.challengeAndVerify(answer);
    return error ? { error: describeAuthError(error) } : redirect(next);
  });
  return { ...state, factorId: z.guid().safeParse(form.get('factorId')).data };
}

export async function signInWithProvider(form: FormData) {
  const next = safeNextPath(form.get('next'));
  const provider = PROVIDERS.find((known) => known === form.get('provider'));
  const options = { redirectTo: await callbackUrl(next) };
  const started = provider && (await (await getAuth()).signInWithOAuth({ provider, options }));
  redirect(started?.data.url ?? withNext('/login', next, { problem: 'refused' }));
}

export async function finishFromFragment(fragment: string, next: string | null) {
  const link = new URLSearchParams(fragment);
  const { error } = await (
    await getAuth()
  ).setSession({
    access_token: link.get('access_token') ?? '',
    refresh_token: link.get('refresh_token') ?? '',
  });
  // Replacing takes the tokens out of the browser's history.
  redirect(pathAfterLink(link.get('type'), safeNextPath(next), error), RedirectType.replace);
}

const mailedToken = z.object({
  token_hash: z.string(),
  type: z.enum(['signup', 'email', 'recovery', 'invite', 'magiclink', 'email_change']),
});

export async function finishFromTokenHash(form: FormData) {
  const link = mailedToken.safeParse(Object.fromEntries(form)).data;
  const { error } = link ? await (await getAuth()).verifyOtp(link) : { error: { code: 'otp_expired' } };
  redirect(pathAfterLink(link?.type ?? null, safeNextPath(form.get('next')), error), RedirectType.replace);
}

export async function signOut() {
  await (await getAuth()).signOut({ scope: 'local' });
  // Even when Supabase Auth cannot be told, this browser must end up signed out.
  await clearSessionCookies();
  redirect('/login');
}
