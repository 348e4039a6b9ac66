import { useText } from '@/components/host/text';
import { Fact, Facts } from '@/components/ui/facts';
import { Section } from '@/components/ui/section';
import { Time } from '@/components/ui/time';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import { metersOf } from './allowance';

/** Nothing, for an owner with no meter that is counted. */
export function MonthSoFar({ owner }: { owner: OwnerDetail }) {
  const t = useText();
  const { starts_at, ends_at, used } = owner.month;
  const meters = metersOf(owner).filter((meter) => Object.hasOwn(used, meter));
  if (meters.length === 0) return null;
  return (
    <Section
      title={t('This month so far')}
      description={t.rich('{start} to {end}', {
        start: <Time value={starts_at} />,
        end: <Time value={ends_at} />,
      })}
    >
      <Facts>
        {meters.map((meter) => (
          <Fact key={meter} label={t(meter)} span="wrap-anywhere">
            <span className="text-lg font-semibold tabular-nums">{t.number(used[meter] ?? 0)}</span>
          </Fact>
        ))}
      </Facts>
    </Section>
  );
}
