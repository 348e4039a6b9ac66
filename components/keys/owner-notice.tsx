import { useRead } from '@/components/api/hooks';
import { useText } from '@/components/host/text';
import { Notice } from '@/components/ui/notice';
import type { KeyOptions } from '@/lib/manage/keys/options';

/** Says so while an owner is disabled. `owner` is as the API takes it, so it may be absent or `all`. */
export function DisabledOwnerNotice({ owner }: { owner: string | undefined }) {
  const t = useText();
  const options = useRead<KeyOptions>(owner === 'all' ? null : '/keys/options', { owner }).data;
  if (options?.owner_enabled !== false) return null;
  return <Notice tone="warning">{t('This account is disabled, so its keys are refused.')}</Notice>;
}
