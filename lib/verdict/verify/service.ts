import type { Attempt, Service } from './attempt';
import { decide } from './decide';
import { demandsOf } from './judge';
import { guess, lookUp } from './look-up';
import { soleKey } from './read-key';
import type { PipelineRules } from './verdict';

/** The copy of a service's key was out of date. Nothing was done, and the service must first be judged by itself. */
export class ServiceChanged extends Error {}

/** The service behind a request, if by this process's copy its key is valid and has nothing to be counted. */
export function likelyService(attempt: Attempt, rules: PipelineRules): Service | undefined {
  const presented = soleKey(attempt.credentials);
  const copy = typeof presented === 'string' ? guess(attempt.instance, presented) : undefined;
  if (!copy || !decide(copy, attempt, rules, attempt.instance.config.API_KEY_MODE).valid) return undefined;
  const { windows, periods } = demandsOf(copy.terms, rules);
  return windows.length + periods.length === 0 ? { attempt, guess: copy } : undefined;
}

export async function confirmService({ attempt, guess: { version } }: Service): Promise<void> {
  const facts = await lookUp(attempt.instance, attempt.credentials[0] ?? '');
  if (facts?.version !== version) throw new ServiceChanged();
}
