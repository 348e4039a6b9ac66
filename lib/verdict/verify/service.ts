import type { Attempt, Service } from './attempt';
import { decide } from './decide';
import { demandsOf } from './judge';
import { lookUp, recall } from './look-up';
import { soleKey } from './read-key';
import type { PipelineRules } from './verdict';

/** The cached facts of a service's key were stale. Nothing was done, and the service must first be judged by itself. */
export class ServiceChanged extends Error {}

/** The service behind a request, if by the cache its key is valid and has nothing to be counted. */
export function likelyService(attempt: Attempt, rules: PipelineRules): Service | undefined {
  const presented = soleKey(attempt.credentials);
  const cached = typeof presented === 'string' ? recall(attempt.instance, presented) : undefined;
  if (!cached || !decide(cached, attempt, rules, attempt.instance.config.API_KEY_MODE).valid)
    return undefined;
  const { windows, periods } = demandsOf(cached.terms, rules);
  return windows.length + periods.length === 0 ? { attempt, cached } : undefined;
}

export async function confirmService({ attempt, cached: { version } }: Service): Promise<void> {
  const facts = await lookUp(attempt.instance, attempt.credentials[0] ?? '');
  if (facts?.version !== version) throw new ServiceChanged();
}
