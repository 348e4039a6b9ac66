import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { describeLimit } from '@/components/keys/limits';
import { Gauge } from '@/components/ui/gauge';
import { NoRows, Section } from '@/components/ui/section';
import { Time } from '@/components/ui/time';
import { isWindow } from '@/lib/base/limits';
import type { Balance } from '@/lib/owners/balances';
import type { OwnerDetail } from '@/lib/owners/read';

function Tile({ title, figure, children }: { title: string; figure: string; children: ReactNode }) {
  return (
    <li className="card p-4 wrap-anywhere">
      <div className="text-xs text-muted">{title}</div>
      <div className="text-lg font-semibold tabular-nums">{figure}</div>
      {children}
    </li>
  );
}

function LimitTile({ balance }: { balance: Balance }) {
  const t = useText();
  const { limit, per, used, remaining, resets_at } = balance;
  return (
    <Tile title={describeLimit(t, balance)} figure={t('{count} left', { count: remaining })}>
      <Gauge share={used / limit || 0} alarming={used >= limit * 0.8} className="my-1.5" />
      <div className="flex flex-wrap justify-between gap-x-3 text-xs text-muted">
        <span>{t('{count} used', { count: used })}</span>
        <span>
          {isWindow(per)
            ? t('Refills as time passes')
            : resets_at
              ? t.rich('Resets {time}', { time: <Time value={resets_at} /> })
              : t('Does not reset')}
        </span>
      </div>
    </Tile>
  );
}

/** What an owner has used and has left, and when that resets. */
export function Allowance({
  owner: { plan, limits, credits },
  action,
}: {
  owner: OwnerDetail;
  action?: ReactNode;
}) {
  const t = useText();
  // A limit of 0 only says that its meter is prepaid.
  const shown = limits.filter(({ limit, meter }) => limit > 0 || !Object.hasOwn(credits, meter));
  const balances = Object.entries(credits);
  return (
    <Section
      title={t('Plan and limits')}
      description={plan && t('On the {plan} plan. All keys share these limits.', { plan: t(plan) })}
      action={action}
    >
      {shown.length + balances.length === 0 ? (
        <NoRows>{t('No limits apply, beyond those of each key.')}</NoRows>
      ) : (
        <ul className="grid grid-cols-[repeat(auto-fill,minmax(min(100%,16rem),1fr))] gap-3">
          {shown.map((balance) => (
            <LimitTile key={`${balance.meter} ${balance.per}`} balance={balance} />
          ))}
          {balances.map(([meter, count]) => (
            <Tile
              key={meter}
              title={t('Credits for {meter}', { meter: t(meter) })}
              figure={t('{count} left', { count })}
            >
              <div className="mt-1.5 text-xs text-muted">
                {t('They pay for what goes over a limit, and never expire.')}
              </div>
            </Tile>
          ))}
        </ul>
      )}
    </Section>
  );
}

/** The meters that an owner has a limit or credits on, and requests. */
export const metersOf = ({ limits, credits }: OwnerDetail) => [
  ...new Set(['requests', ...limits.map(({ meter }) => meter), ...Object.keys(credits)]),
];
