'use client';

import { useState } from 'react';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { keyPath } from '@/components/keys/api';
import { Section } from '@/components/ui/section';
import { Segments } from '@/components/ui/segments';
import { RANGES, type Range } from './bars';
import { ChartCard, useBars } from './chart-card';

export function UsageSection({ keyId }: { keyId: string }) {
  const t = useText();
  const [range, setRange] = useState<Range>('7 days');
  const usage = useBars(`${keyPath(keyId)}/usage`, range);
  return (
    <Section
      title={t('Usage')}
      action={<Segments label={t('Period')} options={RANGES} value={range} onChange={setRange} />}
    >
      <Loaded what={t('usage')} from={usage} rows={6}>
        {(bars) => <ChartCard bars={bars} />}
      </Loaded>
    </Section>
  );
}
