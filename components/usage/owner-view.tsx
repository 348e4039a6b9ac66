import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { ownerPath } from '@/components/keys/api';
import type { OwnerDetail } from '@/lib/owners/read';
import { Allowance, metersOf } from './allowance';
import { UsageSection } from './usage-section';

/** An owner's allowance and usage, as its own people see them. */
export function OwnerUsageView({ owner }: { owner: string }) {
  const t = useText();
  const detail = useRead<OwnerDetail>(ownerPath(owner));
  return (
    <Loaded what={t('usage')} from={detail} rows={4}>
      {(found) => (
        <>
          <Allowance owner={found} />
          <UsageSection path={ownerPath(owner)} meters={metersOf(found)} />
        </>
      )}
    </Loaded>
  );
}
