import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { Skeleton } from '@/components/ui/skeleton';
import { ErrorNotice } from './error-notice';
import type { Paging } from './hooks';

interface LoadedProps<Data> {
  /** What is loading, for screen readers. */
  what: string;
  from: { data?: Data; error?: Error; mutate: () => unknown };
  rows?: number;
  children: (data: Data) => ReactNode;
}

/** The loading and error states of a read. A failed refresh leaves what was already loaded on screen. */
export function Loaded<Data>({ what, from: { data, error, mutate }, rows, children }: LoadedProps<Data>) {
  const t = useText();
  return (
    <>
      {error && <ErrorNotice error={error} onRetry={mutate} />}
      {data ? children(data) : !error && <Skeleton label={t('Loading {what}', { what })} rows={rows} />}
    </>
  );
}

export function ShowMore({ of: { hasMore, loadingMore, loadMore } }: { of: Paging }) {
  const t = useText();
  if (!hasMore) return null;
  return (
    <Button className="justify-self-center" busy={loadingMore} onClick={loadMore}>
      {t('Show more')}
    </Button>
  );
}
