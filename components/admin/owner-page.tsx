'use client';

import { ChevronLeft } from 'lucide-react';
import Link from 'next/link';
import { useRouter } from 'next/navigation';
import { useEffect, useState } from 'react';
import { useForgetList, usePages, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { OWNER_KINDS } from '@/components/dashboard/owners';
import { ownerPath } from '@/components/keys/api';
import { KeyBrowser } from '@/components/keys/key-browser';
import { writeMetadata } from '@/components/keys/rules';
import { ActionButtons } from '@/components/ui/action-buttons';
import { Button } from '@/components/ui/button';
import { Fact, Facts } from '@/components/ui/facts';
import { Subview } from '@/components/ui/heading';
import { Notice } from '@/components/ui/notice';
import { PageHeader } from '@/components/ui/page-header';
import { Time } from '@/components/ui/time';
import { Allowance, metersOf } from '@/components/usage/allowance';
import { Budgets } from '@/components/usage/budgets';
import { MonthSoFar } from '@/components/usage/month';
import { UsageSection } from '@/components/usage/usage-section';
import type { OwnerDetail, OwnerObject } from '@/lib/manage/owners/read';
import type { Ledger } from '@/lib/manage/plans/credits';
import { EraseOwnerDialog } from './erase-owner-dialog';
import { LedgerSection } from './ledger';
import { CreditsDialog, OwnerPlanDialog } from './owner-billing';
import { DeleteOwnerDialog, EditOwnerDialog, SwitchOwnerDialog } from './owner-dialogs';
import { Aftermath, OwnerBadge } from './owner-status';

const DIALOGS = {
  Edit: EditOwnerDialog,
  Disable: SwitchOwnerDialog,
  Enable: SwitchOwnerDialog,
  Delete: DeleteOwnerDialog,
  Erase: EraseOwnerDialog,
  Plan: OwnerPlanDialog,
  Credits: CreditsDialog,
};
type Action = keyof typeof DIALOGS;

const actionsFor = ({ type, enabled }: OwnerObject): Action[] => [
  'Edit',
  enabled ? 'Disable' : 'Enable',
  ...(type === 'org' || type === 'tenant' ? (['Delete'] as const) : []),
  ...(type === 'system' ? [] : (['Erase'] as const)),
];

const relatedPages = ({ id, type, deleted_at }: OwnerObject) => ({
  Overview: `/overview?owner=${id}`,
  'Audit log': `/admin/audit-logs?owner=${id}`,
  ...(!deleted_at && { Webhooks: `/webhooks?owner=${id}` }),
  ...(!deleted_at && type === 'org' && { Members: `/orgs?org=${id}` }),
});

function OwnerFacts({ owner }: { owner: OwnerObject }) {
  const metadata = writeMetadata(owner.metadata);
  return (
    <Facts>
      <Fact label="Owner id" span="col-span-2">
        <code className="text-xs select-all">{owner.id}</code>
      </Fact>
      <Fact label="First seen">
        <Time value={owner.created_at} />
      </Fact>
      <Fact label="See also">
        <div className="flex flex-wrap gap-x-3">
          {Object.entries(relatedPages(owner)).map(([name, href]) => (
            <Link key={name} href={href} className="link">
              {name}
            </Link>
          ))}
        </div>
      </Fact>
      {owner.external_id !== null && (
        <Fact label="Your app's id" span="col-span-2">
          <code className="text-xs select-all">{owner.external_id}</code>
        </Fact>
      )}
      {metadata && (
        <Fact label="Metadata" span="col-span-2">
          <pre className="text-xs whitespace-pre-wrap">{metadata}</pre>
        </Fact>
      )}
    </Facts>
  );
}

function BillingProblems({ problems = [] }: { problems?: string[] }) {
  if (problems.length === 0) return null;
  return (
    <Notice tone="danger" title="Billing needs attention">
      <ul>
        {[...new Set(problems)].map((problem) => (
          <li key={problem}>{problem}</li>
        ))}
      </ul>
    </Notice>
  );
}

function OwnerView({ owner, reload }: { owner: OwnerDetail; reload: () => unknown }) {
  const router = useRouter();
  // With the owner as it was then, so that the dialog does not change as it closes.
  const [intent, setIntent] = useState<{ action: Action; owner: OwnerDetail }>();
  const ledger = usePages<Ledger>(`/owners/${owner.id}/credits`, { limit: '10' });
  const forgetList = useForgetList('/owners');
  function onChanged() {
    forgetList();
    return intent?.action === 'Delete' || intent?.action === 'Erase'
      ? router.replace('/admin/owners')
      : Promise.all([reload(), ledger.mutate()]);
  }
  const Dialog = intent && DIALOGS[intent.action];
  return (
    <>
      <PageHeader
        title={owner.label}
        description={
          <>
            {OWNER_KINDS[owner.type]} <OwnerBadge owner={owner} />
          </>
        }
        action={
          <ActionButtons
            subject="this owner"
            actions={actionsFor(owner)}
            prominent={['Edit']}
            onChoose={(action) => setIntent({ action, owner })}
          />
        }
      />
      <BillingProblems problems={owner.billing_problems} />
      <OwnerFacts owner={owner} />
      <MonthSoFar owner={owner} />
      <Allowance
        owner={owner}
        action={
          <div className="flex flex-wrap gap-2">
            <Button onClick={() => setIntent({ action: 'Plan', owner })}>Change plan</Button>
            <Button onClick={() => setIntent({ action: 'Credits', owner })}>Add credits</Button>
          </div>
        }
      />
      <Budgets owner={owner} editable onChanged={reload} />
      <UsageSection path={ownerPath(owner.id)} meters={metersOf(owner)} />
      <LedgerSection ledger={ledger} />
      <Subview>
        <KeyBrowser
          // Read afresh, since the keys' badges follow their owner.
          key={String(owner.enabled)}
          title="Keys"
          owner={owner.id}
          create={{ label: 'Create key', owner: owner.id, ownerName: owner.label }}
        />
      </Subview>
      {Dialog && <Dialog owner={intent.owner} onChanged={onChanged} onClose={() => setIntent(undefined)} />}
    </>
  );
}

/** All that can still be done to a deleted owner is to erase it. */
function DeletedOwnerView({ owner, reload }: { owner: OwnerDetail; reload: () => unknown }) {
  const [erasing, setErasing] = useState(false);
  const erasable = !owner.erased_at || owner.erasure_unfinished;
  return (
    <>
      <PageHeader
        title={owner.erased_at ? 'Erased owner' : owner.label}
        description={
          <>
            {OWNER_KINDS[owner.type]} <OwnerBadge owner={owner} />
          </>
        }
        action={erasable && <Button onClick={() => setErasing(true)}>Erase</Button>}
      />
      <Aftermath owner={owner} />
      <OwnerFacts owner={owner.erased_at ? { ...owner, external_id: null, metadata: {} } : owner} />
      {erasing && <EraseOwnerDialog owner={owner} onChanged={reload} onClose={() => setErasing(false)} />}
    </>
  );
}

const ERASURE_POLL_MS = 5000;
const pollWhileErasing = (owner?: OwnerDetail) => (owner?.erasure_unfinished ? ERASURE_POLL_MS : 0);

export function OwnerPage({ id }: { id: string }) {
  const router = useRouter();
  // A page's parameter is still percent-encoded.
  const owner = useRead<OwnerDetail>(
    `/owners/${id}`,
    { include: 'deleted' },
    { refreshInterval: pollWhileErasing },
  );
  // Reading `user:…` or `tenant:…` again after an erasure would make a new owner, so the page moves to the id.
  const moveTo = owner.data?.id === id ? undefined : owner.data?.id;
  useEffect(() => {
    if (moveTo) router.replace(`/admin/owners/${moveTo}`);
  }, [moveTo, router]);
  const View = owner.data?.deleted_at ? DeletedOwnerView : OwnerView;
  return (
    <>
      <Link href="/admin/owners" className="back-link">
        <ChevronLeft className="size-4" aria-hidden />
        Back to owners
      </Link>
      <Loaded what="the owner" from={moveTo ? { mutate: owner.mutate } : owner} rows={4}>
        {(found: OwnerDetail) => <View owner={found} reload={() => owner.mutate()} />}
      </Loaded>
    </>
  );
}
