'use server';

import { redirect, RedirectType } from 'next/navigation';
import { z } from 'zod';
import { HOME_PATH, safeNextPath, withNext } from '@/lib/supabase/next-path';
import { PROVIDERS } from '@/lib/supabase/providers';
import { clearSessionCookies, getAuth, siteOrigin } from '@/lib/supabase/server';
import { pathAfterLink, RESET_PATH } from './links';
import { describeAuthError } from './messages';

export interface AuthState {
  email?: string;
  error?: string;
  fields?: { email?: string[]; password?: string[] };
  /** The next step is a link in an email. */
  awaitingEmail?: boolean;
}

const email = z
  .string('Enter your email.')
  .trim()
  .max(254, 'Use at most 254 characters.')
  .pipe(z.email({ pattern: z.regexes.html5Email, error: 'Enter a valid email address.' }));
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
  return submit(form, { email, password: currentPassword }, async (credentials, next) => {
    const { error } = await (await getAuth()).signInWithPassword(credentials);
    if (!error) redirect(next);
    return error.code === 'email_not_confirmed'
      ? { awaitingEmail: true }
      : { error: describeAuthError(error) };
  });
}

export async function signUp(_: AuthState, form: FormData) {
  return submit(form, { email, password: newPassword }, async (credentials, next) => {
    const options = { emailRedirectTo: await callbackUrl(next) };
    const { data, error } = await (await getAuth()).signUp({ ...credentials, options });
    if (error) return { error: describeAuthError(error) };
    return data.session ? redirect(next) : { awaitingEmail: true };
  });
}

export async function resendConfirmation(_: AuthState, form: FormData) {
  return submit(form, { email }, async (values, next) => {
    const options = { emailRedirectTo: await callbackUrl(next) };
    const { error } = await (await getAuth()).resend({ type: 'signup', email: values.email, options });
    return error ? { error: describeAuthError(error) } : { awaitingEmail: true };
  });
}

export async function requestPasswordReset(_: AuthState, form: FormData) {
  return submit(form, { email }, async (values) => {
    const redirectTo = await callbackUrl(RESET_PATH);
    const { error } = await (await getAuth()).resetPasswordForEmail(values.email, { redirectTo });
    return error ? { error: describeAuthError(error) } : { awaitingEmail: true };
  });
}

export async function setPassword(_: AuthState, form: FormData) {
  return submit(form, { password: newPassword }, async ({ password }) => {
    const { error } = await (await getAuth()).updateUser({ password });
    if (error?.name === 'AuthSessionMissingError') redirect('/login?problem=expired');
    return error ? { error: describeAuthError(error) } : redirect(HOME_PATH);
  });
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
