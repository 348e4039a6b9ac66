import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { Notice } from '@/components/ui/notice';

export function ErrorNotice({ error, onRetry }: { error: Error; onRetry?: () => unknown }) {
  const t = useText();
  const wayOut = useHost().explain?.(error);
  const retry = onRetry && !wayOut && (
    <Button size="small" onClick={() => onRetry()}>
      {t('Try again')}
    </Button>
  );
  return (
    <Notice tone="danger" action={retry}>
      {wayOut ?? t(error.message)}
    </Notice>
  );
}
