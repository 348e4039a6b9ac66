import { useRead } from '@/components/api/hooks';
import { useText } from '@/components/host/text';
import { Notice } from '@/components/ui/notice';
import { Time } from '@/components/ui/time';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { keyPath } from './api';
import { isDeadEnd } from './successor';

export function LeakNotice({ apiKey: { leaked_at, rotated_to } }: { apiKey: ApiKey }) {
  const t = useText();
  const successor = useRead<ApiKey>(leaked_at && rotated_to && keyPath(rotated_to));
  if (!leaked_at) return null;
  return (
    <Notice tone="danger" title={t('This key was leaked, and no longer works')}>
      {t.rich('Someone who had the whole key reported it on {time}.', { time: <Time value={leaked_at} /> })}
      <ol className="mt-1 list-decimal pl-5">
        <li>{t('Find where it was exposed, and remove it from there.')}</li>
        <li>
          {rotated_to && !isDeadEnd(successor)
            ? t(
                'Move whatever still used it to its successor, and rotate that too if it was kept in the same place.',
              )
            : t('Create a new key for whatever used this one.')}
        </li>
        <li>{t('Check the request log below for use that you do not recognize.')}</li>
      </ol>
    </Notice>
  );
}
