import { Download } from 'lucide-react';
import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { useTask } from '@/components/ui/use-task';
import type { Query } from './client';
import { useApi } from './hooks';

async function download(send: typeof fetch, url: string) {
  const response = await send(url);
  if (!response.ok) throw new Error(String(response.status));
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await response.blob());
  link.download =
    /filename="(.+)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? 'export.csv';
  link.click();
  URL.revokeObjectURL(link.href);
}

/** A plain link where cookies are enough, so that the browser streams the file to disk however long it is. */
export function ExportLink({ path, query }: { path: string; query: Query }) {
  const t = useText();
  const send = useHost().fetch;
  const url = useApi().url(path, { ...query, format: 'csv', bom: 'true' });
  const { busy, error, run } = useTask();
  if (send) {
    return (
      <Button busy={busy} aria-live="polite" onClick={() => void run(() => download(send, url))}>
        <Download aria-hidden />
        {error ? t('Export failed. Try again') : t('Export CSV')}
      </Button>
    );
  }
  return (
    <a
      href={url}
      download
      className="inline-flex h-9 items-center gap-1.5 rounded-md border bg-surface px-3.5 font-medium shadow-xs hover:bg-subtle"
    >
      <Download className="size-4" aria-hidden />
      {t('Export CSV')}
    </a>
  );
}
