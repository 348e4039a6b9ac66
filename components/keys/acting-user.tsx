import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import { Notice } from '@/components/ui/notice';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { useOptions } from './api';
import { hasEnded } from './key-badges';

const PROBLEMS = {
  none: phrase('This key acts as nobody, so it is refused wherever the API acts as a person.'),
  left: phrase('The person whom this key acts as has left, so it is refused wherever the API acts as them.'),
  inactive: phrase(
    'The account that this key acts as is closed, so it is refused wherever the API acts as them.',
  ),
};

/** Whether it matters whom a key acts as. It does for a team's key, in an app that has such tables. */
export function useActsAsUser(apiKey: ApiKey): boolean {
  const options = useOptions().data;
  return options?.acts_as_user === true && apiKey.owner.type !== 'user';
}

function useProblem(apiKey: ApiKey): string | undefined {
  const status = apiKey.acting_user_status ?? 'none';
  const matters = useActsAsUser(apiKey) && !hasEnded(apiKey) && !apiKey.rotated_to;
  return matters && status !== 'active' ? PROBLEMS[status] : undefined;
}

/** For a key's row in a list. */
export function ActingUserLine({ apiKey }: { apiKey: ApiKey }) {
  const t = useText();
  const [actsAsUser, problem] = [useActsAsUser(apiKey), useProblem(apiKey)];
  const label = apiKey.acting_user_label;
  if (problem)
    return (
      <div className="mt-1">
        <Badge tone="warning">{t('Rotate to mend')}</Badge>
      </div>
    );
  if (!actsAsUser || label === null) return null;
  return (
    <div title={label} className="line-clamp-1 text-xs text-muted">
      {t.rich('Acts as {name}', { name: <bdi>{label}</bdi> })}
    </div>
  );
}

export function ActingUserNotice({ apiKey }: { apiKey: ApiKey }) {
  const t = useText();
  const problem = useProblem(apiKey);
  if (!problem) return null;
  return (
    <Notice tone="warning">
      {t(problem)} {t('Rotating it will mend that: the new key acts as whoever rotates it.')}
    </Notice>
  );
}
