import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { ownerPath, useOptions } from '@/components/keys/api';
import { DisabledOwnerNotice } from '@/components/keys/owner-notice';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import { Allowance, metersOf } from './allowance';
import { Budgets } from './budgets';
import { MonthSoFar } from './month';
import { UsageSection } from './usage-section';

/** An owner's month, allowance, budgets and usage, as its own people see them. */
export function OwnerUsageView({ owner }: { owner: string }) {
  const t = useText();
  const detail = useRead<OwnerDetail>(ownerPath(owner));
  const editable = useOptions(owner).data?.can_manage ?? false;
  return (
    <Loaded what={t('usage')} from={detail} rows={4}>
      {(found) => (
        <>
          <DisabledOwnerNotice owner={owner} />
          <MonthSoFar owner={found} />
          <Allowance owner={found} />
          <Budgets owner={found} editable={editable} onChanged={() => detail.mutate()} />
          <UsageSection path={ownerPath(owner)} meters={metersOf(found)} />
        </>
      )}
    </Loaded>
  );
}
