import { SearchX } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useForgetList, usePages, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { EventTable } from '@/components/audit/event-table';
import { useText } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import { EmptyState } from '@/components/ui/empty-state';
import { PageHeader } from '@/components/ui/page-header';
import { Section } from '@/components/ui/section';
import { RequestLog } from '@/components/usage/request-log';
import { RotationPanel } from '@/components/usage/rotation-panel';
import { UsageSection } from '@/components/usage/usage-section';
import type { EventList } from '@/lib/manage/audit/list';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { ActingUserNotice } from './acting-user';
import { keyPath, useOptions } from './api';
import { KeyActions } from './key-actions';
import { StatusBadges } from './key-badges';
import { KeyDialog, type KeyIntent } from './key-dialogs';
import { KeyFacts } from './key-facts';
import { LeakNotice } from './leak-notice';
import { DisabledOwnerNotice } from './owner-notice';

interface Surroundings {
  /** The way back to the list that has the key. */
  back: (apiKey: ApiKey) => ReactNode;
  owner?: (apiKey: ApiKey) => ReactNode;
  onDeleted: (apiKey: ApiKey) => void;
}

function FoundKey({
  apiKey,
  reload,
  back,
  owner,
  onDeleted,
}: Surroundings & { apiKey: ApiKey; reload: () => Promise<unknown> }) {
  const t = useText();
  const [intent, setIntent] = useState<KeyIntent>();
  const options = useOptions(apiKey.owner.id);
  const manageable = options.data?.can_manage;
  const history = usePages<EventList>(manageable ? '/audit-logs' : null, {
    key_id: apiKey.id,
    kind: 'changes',
    limit: '10',
  });
  const forgetList = useForgetList('/keys/list');
  function onChanged() {
    forgetList();
    return intent?.action === 'Delete' ? onDeleted(apiKey) : Promise.all([reload(), history.mutate()]);
  }

  return (
    <>
      {back(apiKey)}
      <PageHeader
        title={apiKey.name}
        description={
          <div className="flex flex-wrap items-center gap-x-2 gap-y-1">
            <code className="text-xs">{apiKey.redacted_key}</code>
            {apiKey.test_mode && <Badge tone="warning">{t('Test')}</Badge>}
            <StatusBadges apiKey={apiKey} />
          </div>
        }
        action={
          manageable && (
            <KeyActions apiKey={apiKey} prominent={['Edit', 'Rotate', 'Revoke']} onChoose={setIntent} />
          )
        }
      />
      <DisabledOwnerNotice owner={apiKey.owner.id} />
      <LeakNotice apiKey={apiKey} />
      <ActingUserNotice apiKey={apiKey} />
      <Loaded what={t('the key')} from={options}>
        {({ defaults }) => (
          <KeyFacts apiKey={apiKey} usualLimit={defaults.rate_limit_per_minute} owner={owner?.(apiKey)} />
        )}
      </Loaded>
      {[apiKey.rotated_to, apiKey.rotated_from].map(
        (id) => id && <RotationPanel key={id} apiKey={apiKey} otherId={id} />,
      )}
      <UsageSection path={keyPath(apiKey.id)} />
      <RequestLog keyId={apiKey.id} />
      {manageable && (
        <Section title={t('History')}>
          <EventTable events={history} />
        </Section>
      )}
      {intent && <KeyDialog {...intent} onChanged={onChanged} onClose={() => setIntent(undefined)} />}
    </>
  );
}

/** One key, with its usage, log and history. `wayOut` is offered if there is no such key. */
export function KeyView({ id, wayOut, ...surroundings }: Surroundings & { id: string; wayOut: ReactNode }) {
  const t = useText();
  const key = useRead<ApiKey>(keyPath(id));
  if (key.error?.status === 404) {
    return (
      <>
        <PageHeader title={t('API key')} />
        <EmptyState icon={SearchX} title={t('Key not found')} action={wayOut}>
          {t('It was deleted, or it is not yours to see.')}
        </EmptyState>
      </>
    );
  }
  return (
    <Loaded what={t('the key')} from={key} rows={6}>
      {(apiKey) => <FoundKey apiKey={apiKey} reload={() => key.mutate()} {...surroundings} />}
    </Loaded>
  );
}
