import { confirm, isCancel, multiselect, select, text } from '@clack/prompts';
import { nameField } from '../../lib/platform/input/fields';
import { admin } from '../session';
import type { OwnerOptions } from './options';

// On standard error, so that standard output can be piped while the questions are still seen.
const output = process.stderr;

async function answer<T>(question: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await question;
  if (isCancel(value)) throw new Error('Cancelled. No key was created.');
  return value as Exclude<T, symbol>;
}

function askLine(message: string) {
  const validate = (value = '') => nameField.safeParse(value).error?.issues[0]?.message;
  return answer(text({ output, message, validate }));
}

export async function askOwner(): Promise<OwnerOptions> {
  const options = [
    { value: 'user', label: 'A user' },
    { value: 'org', label: 'An organization' },
    { value: 'system', label: 'The system' },
    { value: 'tenant', label: 'A tenant of your app' },
  ];
  const kind = await answer(select({ output, message: 'Who owns the key?', options }));
  if (kind === 'user') return { user: await askLine("The user's email") };
  if (kind === 'tenant') return { tenant: await answer(text({ output, message: "Your app's id for it" })) };
  return kind === 'org' ? { org: await askLine("The organization's name or id") } : { system: true };
}

export const askIfRealKeys = () =>
  answer(
    confirm({ output, message: 'Are these the keys themselves, as clients send them?', initialValue: false }),
  );

export const askName = () => askLine('A name for the key');

export async function askScopes(): Promise<string[]> {
  const { scopes } = await admin.scopes.list();
  const options = scopes.map(({ name, description }) => ({ value: name, hint: description }));
  return answer(multiselect({ output, message: 'Scopes (space selects)', options, required: false }));
}

export async function askExpiry(): Promise<{ expires_in_days: number } | { expires_at: null }> {
  const options = [7, 30, 90, 365, 0].map((days) => ({
    value: days,
    label: days ? `In ${days} days` : 'Never',
  }));
  const days = await answer(select({ output, message: 'When does it expire?', options, initialValue: 90 }));
  return days ? { expires_in_days: days } : { expires_at: null };
}
