import { useState } from 'react';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { CodeBlock } from '@/components/ui/code-block';
import { Dialog, DialogActions } from '@/components/ui/dialog';
import { capitalize } from '@/components/ui/format';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { Tone } from '@/components/ui/tones';
import type { Delivery } from '@/lib/manage/webhooks/deliveries';

const STATUS_TONES: Record<Delivery['status'], Tone> = {
  pending: 'warning',
  delivered: 'success',
  failed: 'danger',
};

function Result({ delivery, enabled }: { delivery: Delivery; enabled: boolean }) {
  const { status, error, response_status, next_attempt_at } = delivery;
  return (
    <div className="min-w-0 wrap-anywhere">
      <div>
        {error ? capitalize(error) : response_status ? `Answered ${response_status}` : 'No answer yet'}
      </div>
      {status === 'pending' && next_attempt_at && (
        <div className="text-xs text-muted">
          {enabled ? (
            <>
              Next attempt <Time value={next_attempt_at} precision="precise" />
            </>
          ) : (
            'Waits until the endpoint is enabled'
          )}
        </div>
      )}
    </div>
  );
}

function PayloadDialog({ delivery, onClose }: { delivery: Delivery; onClose: () => void }) {
  return (
    <Dialog
      title={delivery.payload.type}
      description={
        <>
          Sent with the webhook-id <code className="text-xs">{delivery.message_id}</code>
        </>
      }
      onDismiss={onClose}
    >
      <CodeBlock label="Payload" code={JSON.stringify(delivery.payload, null, 2)} />
      <DialogActions>
        <Button onClick={onClose}>Close</Button>
      </DialogActions>
    </Dialog>
  );
}

interface DeliveryTableProps {
  deliveries: Delivery[];
  /** Whether their endpoint is. */
  enabled: boolean;
  onResend: (id: string) => void;
}

export function DeliveryTable({ deliveries, enabled, onResend }: DeliveryTableProps) {
  const [opened, setOpened] = useState<Delivery>();
  const columns: Column<Delivery>[] = [
    {
      header: 'Event',
      cell: ({ payload: { type, data } }) => (
        <div className="min-w-0">
          <code className="text-[0.8125rem] font-medium">{type}</code>
          {typeof data.name === 'string' && (
            <bdi className="line-clamp-1 text-xs text-muted wrap-anywhere">{data.name}</bdi>
          )}
        </div>
      ),
      width: 'w-[22%]',
    },
    {
      header: 'Status',
      cell: ({ status }) => <Badge tone={STATUS_TONES[status]}>{capitalize(status)}</Badge>,
    },
    { header: 'Attempts', cell: ({ attempts }) => attempts },
    { header: 'Response', width: 'w-[30%]', cell: (row) => <Result delivery={row} enabled={enabled} /> },
    { header: 'Queued', cell: ({ created_at }) => <Time value={created_at} /> },
  ];
  const actions = (delivery: Delivery) => (
    <>
      <Button size="small" onClick={() => setOpened(delivery)}>
        Payload
      </Button>
      <Button size="small" disabled={!enabled} onClick={() => onResend(delivery.id)}>
        Resend
      </Button>
    </>
  );
  return (
    <>
      <Table label="Deliveries" columns={columns} actions={actions} rows={deliveries} />
      {opened && <PayloadDialog delivery={opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}
