import { useState } from 'react';
import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { Select } from '@/components/ui/field';
import { Section } from '@/components/ui/section';
import { Segments } from '@/components/ui/segments';
import { emptyBars, fillBars, RANGES, type Range, startOf } from './bars';
import { ChartCard } from './chart-card';

/** The chart of a key or an owner, by its `path`. An owner's shows one of its `meters` at a time. */
export function UsageSection({ path, meters }: { path: string; meters?: string[] }) {
  const t = useText();
  const [meter, setMeter] = useState(meters?.[0]);
  const [range, setRange] = useState<Range>(meters ? '30 days' : '7 days');
  const bars = emptyBars(range, t.locale);
  const query = { meter, bucket: 'hour', start_date: startOf(bars) };
  const usage = useRead<{ buckets: Parameters<typeof fillBars>[1] }>(`${path}/usage`, query);
  const controls = (
    <div className="flex flex-wrap gap-2">
      {meters && meters.length > 1 && (
        <Select
          aria-label={t('Meter')}
          options={meters.map((name) => [name, t(name)])}
          value={meter}
          onValue={setMeter}
        />
      )}
      <Segments label={t('Period')} options={RANGES} value={range} onChange={setRange} />
    </div>
  );
  return (
    <Section title={t('Usage')} action={controls}>
      <Loaded what={t('usage')} from={usage} rows={6}>
        {({ buckets }) => <ChartCard bars={fillBars(bars, buckets)} meter={meter && t(meter)} />}
      </Loaded>
    </Section>
  );
}
