import { useRead } from '@/components/api/hooks';
import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { Notice } from '@/components/ui/notice';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { keyPath } from './api';
import { hasEnded } from './key-badges';

/** Whether a rotation's new key, as it was read, is deleted, revoked or expired with nothing in its place. */
export const isDeadEnd = ({ data, error }: { data?: ApiKey; error?: { status: number } }) =>
  error?.status === 404 || Boolean(data && !data.rotated_to && hasEnded(data));

/** What to do next, for someone who has a rotated key and may not have the new one, whose id this is. */
export function SuccessorAdvice({ id }: { id: string }) {
  const t = useText();
  const { KeyLink } = useHost();
  const { data: successor, error } = useRead<ApiKey>(keyPath(id));
  const link = (
    <KeyLink id={id} className="link">
      {t('the new key')}
    </KeyLink>
  );
  if (isDeadEnd({ data: successor, error })) {
    return (
      <Notice tone="warning">
        {t(
          'The new key no longer works, and the old one cannot be rotated again. Create another key for whatever used them.',
        )}
      </Notice>
    );
  }
  if (!successor && !error) return null;
  return (
    <Notice>
      {successor?.rotated_to
        ? t.rich('There has been another rotation since. Open {link} to see what replaced it.', { link })
        : t.rich('A key is shown only once. If you did not get to copy it, open {link} and rotate that.', {
            link,
          })}
    </Notice>
  );
}
