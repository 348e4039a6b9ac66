'use client';

import { Lock, Plus, Webhook } from 'lucide-react';
import { useState } from 'react';
import { useMe, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { manages } from '@/components/dashboard/owners';
import { OwnerFilter, ownersOf } from '@/components/dashboard/owner-filter';
import { PageHeader } from '@/components/ui/page-header';
import { Button } from '@/components/ui/button';
import { EmptyState } from '@/components/ui/empty-state';
import { FilterBar, useFilters } from '@/components/ui/filters';
import type { EndpointList } from '@/lib/manage/webhooks/endpoints';
import { Deliveries } from './deliveries';
import { EndpointDialog, type EndpointIntent } from './endpoint-dialogs';
import { EndpointTable } from './endpoint-table';

export function WebhooksPage() {
  const [{ owner, endpoint }, setFilters] = useFilters('owner', 'endpoint');
  const me = useMe();
  const allowed = !owner || Boolean(me.data && manages(me.data, owner));
  // An owner's endpoints always fit in one page.
  const list = useRead<EndpointList>(allowed ? '/webhooks' : null, { owner });
  const [intent, setIntent] = useState<EndpointIntent>();
  const add = () => setIntent({ action: 'Add', owner: owner || undefined });
  const select = (id: string) => setFilters({ endpoint: id });
  const reload = () => list.mutate();

  function show({ webhooks }: EndpointList) {
    const selected = webhooks.find(({ id }) => id === endpoint) ?? webhooks[0];
    return selected ? (
      <>
        <EndpointTable endpoints={webhooks} selected={selected} onSelect={select} onChoose={setIntent} />
        <Deliveries key={selected.id} endpoint={selected} onRefresh={reload} />
      </>
    ) : (
      <EmptyState icon={Webhook} title="No endpoints yet" action={<Button onClick={add}>Get started</Button>}>
        Add a URL to hear when a key is created, is about to expire or leaks. Nothing is sent until you do.
      </EmptyState>
    );
  }

  return (
    <>
      <PageHeader
        title="Webhooks"
        description="Signed messages that tell your server what happens to your keys."
        action={
          allowed && (
            <Button variant="primary" onClick={add}>
              <Plus aria-hidden />
              Add endpoint
            </Button>
          )
        }
      />
      <FilterBar>
        <OwnerFilter options={[...ownersOf(me.data), ...(me.data?.admin ? [['system', 'System']] : [])]} />
      </FilterBar>
      {allowed ? (
        <Loaded what="endpoints" from={list}>
          {show}
        </Loaded>
      ) : (
        <Loaded what="endpoints" from={me}>
          {() => (
            <EmptyState icon={Lock} title="Only admins can see these webhooks">
              An endpoint hears about all of its owner&apos;s keys. Ask an admin to set one up, or to make you
              an admin.
            </EmptyState>
          )}
        </Loaded>
      )}
      {intent && (
        <EndpointDialog
          intent={intent}
          onAdded={(id) => void reload().then(() => select(id))}
          onChanged={reload}
          onClose={() => setIntent(undefined)}
        />
      )}
    </>
  );
}
