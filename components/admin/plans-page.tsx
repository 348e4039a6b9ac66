'use client';

import { Layers, Plus } from 'lucide-react';
import Link from 'next/link';
import { useState } from 'react';
import { callApi, withQuery } from '@/components/api/client';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { describeLimit } from '@/components/keys/limits';
import { ActionButtons } from '@/components/ui/action-buttons';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { EmptyState } from '@/components/ui/empty-state';
import { PageHeader } from '@/components/ui/page-header';
import { Table, type Column } from '@/components/ui/table';
import { FoldedTags } from '@/components/ui/tags';
import type { Plan } from '@/lib/manage/plans/plans';
import { ConfigMark } from './config-mark';
import { PlanDialog, planUrl, usePlans } from './plan-dialog';

export function PlansPage() {
  const t = useText();
  const list = usePlans();
  const [intent, setIntent] = useState<{ action: 'Edit' | 'Delete'; plan?: Plan }>();
  const close = () => setIntent(undefined);
  const doomed = intent?.action === 'Delete' ? intent.plan?.name : undefined;

  const columns: Column<Plan>[] = [
    {
      header: 'Plan',
      cell: ({ name, default: isDefault, in_config }) => (
        <div className="wrap-anywhere">
          <span className="font-medium">{name}</span> {isDefault && <Badge tone="info">Default</Badge>}{' '}
          {in_config && <ConfigMark />}
          <Link
            href={withQuery('/admin/owners', { plan: name })}
            prefetch={false}
            className="link block w-fit text-xs"
          >
            Assigned owners
          </Link>
        </div>
      ),
    },
    {
      header: 'Limits',
      cell: ({ limits }) => (
        <div className="min-w-0 wrap-anywhere">
          {limits.length === 0 && <span className="text-muted">None</span>}
          {limits.map((limit) => (
            <div key={`${limit.meter} ${limit.per}`}>{describeLimit(t, limit)}</div>
          ))}
        </div>
      ),
    },
    {
      header: 'Scopes',
      cell: ({ scopes }) => (
        <FoldedTags
          values={scopes ?? []}
          summary={`${scopes?.length} scopes`}
          whenEmpty={scopes ? 'None' : 'Any'}
        />
      ),
    },
    { header: 'Most keys', cell: ({ max_keys }) => max_keys ?? <span className="text-muted">Usual</span> },
  ];
  const actions = (plan: Plan) => (
    <ActionButtons
      size="small"
      subject={plan.name}
      actions={['Edit', 'Delete']}
      prominent={['Edit']}
      onChoose={(action) => setIntent({ action, plan })}
    />
  );

  return (
    <>
      <PageHeader
        title="Plans"
        description="A plan's limits are shared by all of an owner's keys."
        action={
          <Button variant="primary" onClick={() => setIntent({ action: 'Edit' })}>
            <Plus aria-hidden />
            Add plan
          </Button>
        }
      />
      <Loaded what="plans" from={list}>
        {({ plans }) =>
          plans.length > 0 ? (
            <Table
              label="Plans"
              columns={columns}
              actions={actions}
              rows={plans}
              rowKey={({ name }) => name}
            />
          ) : (
            <EmptyState icon={Layers} title="No plans yet">
              Without one, each key has only its own limits, and another key brings more.
            </EmptyState>
          )
        }
      </Loaded>
      {intent?.action === 'Edit' && <PlanDialog plan={intent.plan} onClose={close} />}
      {doomed && (
        <ConfirmDialog
          title="Delete this plan?"
          description={`${doomed} can be deleted only while it is not the default and no owner has it.`}
          confirmLabel="Delete plan"
          onConfirm={() => callApi('DELETE', planUrl(doomed)).then(() => list.mutate())}
          onClose={close}
        />
      )}
    </>
  );
}
