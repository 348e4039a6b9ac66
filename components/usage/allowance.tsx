import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { Section } from '@/components/ui/section';
import { Time } from '@/components/ui/time';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import { LimitTile, Tile, Tiles } from './tiles';

type CreditGrants = OwnerDetail['credit_grants'];

const MAX_EXPIRIES = 4;

const sumOf = (grants: CreditGrants) => grants.reduce((sum, { remaining }) => sum + remaining, 0);

/** How much expires when, soonest first. */
function Expiries({ grants }: { grants: CreditGrants }) {
  const t = useText();
  const times = [...new Set(grants.flatMap(({ expires_at }) => expires_at ?? []))];
  const expiringAt = (time: string | null) => sumOf(grants.filter(({ expires_at }) => expires_at === time));
  const lines = times.map((time) => (
    <div key={time}>
      {t.rich('{count} until {time}', { count: expiringAt(time), time: <Time value={time} /> })}
    </div>
  ));
  return (
    <>
      {lines.slice(0, MAX_EXPIRIES)}
      {lines.length > MAX_EXPIRIES && (
        <details>
          <summary className="cursor-pointer">{t('Later dates')}</summary>
          {lines.slice(MAX_EXPIRIES)}
        </details>
      )}
      {expiringAt(null) > 0 && <div>{t('{count} with no expiry', { count: expiringAt(null) })}</div>}
    </>
  );
}

/** What an owner has used and has left, and when that resets or expires. */
export function Allowance({
  owner: { plan, limits, credits, credit_grants },
  action,
}: {
  owner: OwnerDetail;
  action?: ReactNode;
}) {
  const t = useText();
  // A limit of 0 only says that its meter is prepaid.
  const shown = limits.filter(({ limit, meter }) => limit > 0 || !Object.hasOwn(credits, meter));
  const balances = Object.entries(credits);
  const description = [
    plan && t('On the {plan} plan.', { plan: t(plan) }),
    limits.length > 0 ? t('All keys share these limits.') : t('No limits apply, beyond those of each key.'),
    balances.length > 0 && t('Credits pay for what goes over a limit.'),
  ];
  return (
    <Section title={t('Plan and limits')} description={description.filter(Boolean).join(' ')} action={action}>
      {shown.length + balances.length > 0 && (
        <Tiles>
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
                <Expiries grants={credit_grants.filter((grant) => grant.meter === meter)} />
              </div>
            </Tile>
          ))}
        </Tiles>
      )}
    </Section>
  );
}

/** The meters that are counted for an owner, and requests. */
export function metersOf({ limits, budgets, credits, month: { used } }: OwnerDetail): string[] {
  const limited = [...limits, ...budgets].map(({ meter }) => meter);
  // Where every request costs 1, `cost` only repeats `requests`, and reads like money.
  const counted = Object.keys(used).filter((meter) => meter !== 'cost' || used.cost !== used.requests);
  return [...new Set(['requests', ...limited, ...Object.keys(credits), ...counted])];
}
