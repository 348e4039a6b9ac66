import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { describeLimit } from '@/components/keys/limits';
import { Gauge } from '@/components/ui/gauge';
import { Time } from '@/components/ui/time';
import { isWindow } from '@/lib/platform/base/limits';
import type { Balance } from '@/lib/manage/owners/balances';

export function Tiles({ children }: { children: ReactNode }) {
  return <ul className="grid grid-cols-[repeat(auto-fill,minmax(min(100%,16rem),1fr))] gap-3">{children}</ul>;
}

export function Tile({ title, figure, children }: { title: string; figure: string; children: ReactNode }) {
  return (
    <li className="card p-4 wrap-anywhere">
      <div className="text-xs text-muted">{title}</div>
      <div className="text-lg font-semibold tabular-nums">{figure}</div>
      {children}
    </li>
  );
}

export function LimitTile({ balance }: { balance: Balance }) {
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
