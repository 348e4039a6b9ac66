'use client';

import { Bar, BarChart, CartesianGrid, Tooltip, XAxis, YAxis } from 'recharts';
import { useText } from '@/components/host/text';
import type { Bar as BarData } from './bars';

const AXIS = { axisLine: false, tickLine: false, tick: { fill: 'var(--color-muted)', fontSize: 12 } };
const BAR = { stackId: 'requests', isAnimationActive: false, maxBarSize: 56 };

export interface ChartProps {
  bars: BarData[];
  /** Shows that one series. */
  meter?: string;
  /** Gets the place of a bar that was clicked. */
  onPick?: (nth: number) => void;
}

export default function UsageChart({ bars, meter, onPick }: ChartProps) {
  const t = useText();
  // On the bars, because the chart's own click tells where the pointer last hovered.
  const picking = onPick && {
    cursor: 'pointer',
    onClick: ({ payload }: { payload?: BarData }) =>
      onPick(bars.findIndex(({ start }) => start === payload?.start)),
  };
  return (
    <BarChart
      responsive
      width="100%"
      height="100%"
      data={bars}
      margin={{ top: 8, right: 4 }}
      aria-label={t('Usage over time. The arrow keys step through the bars.')}
    >
      <CartesianGrid vertical={false} stroke="var(--color-line)" />
      <XAxis dataKey="label" minTickGap={28} {...AXIS} />
      <YAxis
        width={44}
        allowDecimals={false}
        tickFormatter={(count: number) => t.number(count, { notation: 'compact' })}
        {...AXIS}
      />
      <Tooltip
        isAnimationActive={false}
        formatter={(count) => t.number(Number(count))}
        cursor={{ fill: 'var(--color-subtle)' }}
        itemStyle={{ color: 'var(--color-ink)', padding: 0 }}
        labelStyle={{ fontWeight: 600 }}
        contentStyle={{
          background: 'var(--color-surface)',
          borderColor: 'var(--color-line)',
          borderRadius: 8,
        }}
      />
      <Bar
        dataKey="admitted"
        name={meter ?? t('Admitted')}
        fill="var(--color-accent)"
        {...BAR}
        {...picking}
      />
      {!meter && (
        <Bar dataKey="refused" name={t('Refused')} fill="var(--color-refused)" {...BAR} {...picking} />
      )}
    </BarChart>
  );
}
