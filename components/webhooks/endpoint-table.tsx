import { ActionButtons } from '@/components/ui/action-buttons';
import { EnabledBadge } from '@/components/ui/badge';
import { Table, type Column } from '@/components/ui/table';
import { FoldedTags } from '@/components/ui/tags';
import type { Endpoint } from '@/lib/manage/webhooks/endpoints';
import type { EndpointAction, EndpointIntent } from './endpoint-dialogs';

interface EndpointTableProps {
  endpoints: Endpoint[];
  /** The endpoint whose deliveries are shown. */
  selected: Endpoint;
  onSelect: (id: string) => void;
  onChoose: (intent: EndpointIntent) => void;
}

export function EndpointTable({ endpoints, selected, onSelect, onChoose }: EndpointTableProps) {
  const columns: Column<Endpoint>[] = [
    {
      header: 'Endpoint',
      width: 'w-1/2',
      cell: ({ id, url, description }) => (
        <label className="flex cursor-pointer items-start gap-2.5">
          <input
            type="radio"
            name="endpoint"
            checked={id === selected.id}
            onChange={() => onSelect(id)}
            className="mt-0.5 size-4 shrink-0 accent-accent"
          />
          <span className="min-w-0 wrap-anywhere">
            <code title={url} className="line-clamp-2 text-[0.8125rem] font-medium break-all">
              {url}
            </code>
            <bdi className="block text-xs text-muted">{description}</bdi>
          </span>
        </label>
      ),
    },
    { header: 'Status', cell: ({ enabled }) => <EnabledBadge enabled={enabled} /> },
    {
      header: 'Events',
      width: 'w-1/4',
      cell: ({ events }) => (
        <FoldedTags values={events} summary={`${events.length} events`} whenEmpty="All events" />
      ),
    },
  ];
  const actions = (endpoint: Endpoint) => (
    <ActionButtons<EndpointAction>
      size="small"
      subject={endpoint.url}
      actions={['Edit', 'Rotate secret', endpoint.enabled ? 'Disable' : 'Enable', 'Delete']}
      prominent={['Edit']}
      onChoose={(action) => onChoose({ action, endpoint })}
    />
  );
  return <Table label="Endpoints" columns={columns} actions={actions} rows={endpoints} />;
}
