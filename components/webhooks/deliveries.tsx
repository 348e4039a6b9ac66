import { Send } from 'lucide-react';
import { useState } from 'react';
import { ErrorNotice } from '@/components/api/error-notice';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { Button } from '@/components/ui/button';
import { Notice } from '@/components/ui/notice';
import { NoRows, Section } from '@/components/ui/section';
import { Segments } from '@/components/ui/segments';
import { Time } from '@/components/ui/time';
import { useTask } from '@/components/ui/use-task';
import type { Delivery, DeliveryList } from '@/lib/manage/webhooks/deliveries';
import type { Endpoint } from '@/lib/manage/webhooks/endpoints';
import { resend, sendTest } from './api';
import { DeliveryTable } from './delivery-table';

const STATUSES = ['All', 'Pending', 'Delivered', 'Failed'] as const;

const rowsOf = (pages: DeliveryList[] = []) => pages.flatMap((page) => page.deliveries);

/** Retries can be a day apart, so only one that is nearly due is watched closely. */
function refreshInterval(pages?: DeliveryList[]) {
  const due = rowsOf(pages).flatMap(({ status, next_attempt_at }) =>
    status === 'pending' && next_attempt_at ? [Date.parse(next_attempt_at) - Date.now()] : [],
  );
  if (due.length === 0) return 0;
  return Math.min(...due) < 120_000 ? 1500 : 30_000;
}

/** `onRefresh` is for the endpoint itself, which a receiver can disable by answering 410. */
export function Deliveries({ endpoint, onRefresh }: { endpoint: Endpoint; onRefresh: () => unknown }) {
  const { id, url, enabled, resting_until, old_secret_expires_at } = endpoint;
  const [status, setStatus] = useState<(typeof STATUSES)[number]>('All');
  const list = usePages<DeliveryList>(
    `/webhooks/${id}/deliveries`,
    { status: status === 'All' ? undefined : status.toLowerCase(), limit: '10' },
    // A new function at each render, which is what makes SWR start polling again after it has stopped.
    { refreshInterval: enabled ? (pages) => refreshInterval(pages) : 0, onSuccess: onRefresh },
  );
  const { busy, error, run } = useTask();
  const rows = rowsOf(list.data);

  function queue(request: () => Promise<Delivery>) {
    if (busy) return;
    void run(async () => {
      await request();
      setStatus('All');
      await list.mutate();
    });
  }

  return (
    <Section
      title="Deliveries"
      description={<span className="line-clamp-1 break-all">To {url}</span>}
      action={
        <div className="flex flex-wrap items-center gap-2 max-sm:[&_label]:px-2">
          <Segments label="Status" options={STATUSES} value={status} onChange={setStatus} />
          <Button busy={busy} disabled={!enabled} onClick={() => queue(() => sendTest(id))}>
            {!busy && <Send aria-hidden />}
            Send test
          </Button>
        </div>
      }
    >
      {!enabled && <Notice tone="warning">This endpoint is disabled, so nothing is sent to it.</Notice>}
      {enabled && resting_until && (
        <Notice tone="warning">
          This endpoint asked for a rest. Sending resumes <Time value={resting_until} precision="precise" />.
        </Notice>
      )}
      {old_secret_expires_at && (
        <Notice tone="warning">
          Messages are signed with both secrets. The old one expires <Time value={old_secret_expires_at} />.
        </Notice>
      )}
      {error && <ErrorNotice error={error} />}
      <Loaded what="deliveries" from={list}>
        {() =>
          rows.length > 0 ? (
            <DeliveryTable
              deliveries={rows}
              enabled={enabled}
              onResend={(deliveryId) => queue(() => resend(id, deliveryId))}
            />
          ) : (
            <NoRows>{status === 'All' ? 'Nothing has been sent yet.' : 'No deliveries match.'}</NoRows>
          )
        }
      </Loaded>
      <ShowMore of={list} />
    </Section>
  );
}
