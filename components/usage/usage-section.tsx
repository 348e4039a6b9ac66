'use client';

import { lazy, Suspense, useState } from 'react';
import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { keyPath } from '@/components/keys/api';
import { Section } from '@/components/ui/section';
import { Segments } from '@/components/ui/segments';
import type { Usage } from '@/lib/usage/buckets';
import { emptyBars, fillBars, RANGES, type Range } from './bars';

// The chart library is larger than all the other components together.
const UsageChart = lazy(() => import('./usage-chart'));

const SERIES = [
  { series: 'admitted', text: phrase('{count} admitted'), swatch: 'bg-accent' },
  { series: 'refused', text: phrase('{count} refused'), swatch: 'bg-refused' },
] as const;

export function UsageSection({ keyId }: { keyId: string }) {
  const t = useText();
  const [range, setRange] = useState<Range>('7 days');
  const empty = emptyBars(range, t.locale);
  const start_date = new Date(Math.min(...empty.map((bar) => bar.start))).toISOString();
  const read = useRead<Usage>(`${keyPath(keyId)}/usage`, { bucket: 'hour', start_date });
  const usage = {
    data: read.data && fillBars(empty, read.data.buckets),
    error: read.error,
    mutate: read.mutate,
  };
  return (
    <Section
      title={t('Usage')}
      action={<Segments label={t('Period')} options={RANGES} value={range} onChange={setRange} />}
    >
      <Loaded what={t('usage')} from={usage} rows={6}>
        {(bars) => (
          <div className="card p-4 sm:p-5">
            <p role="status" className="mb-3 flex flex-wrap gap-x-6">
              {SERIES.map(({ series, text, swatch }) => (
                <span key={series} className="text-muted">
                  <span className={`mr-2 inline-block size-2.5 rounded-xs ${swatch}`} />
                  {t.rich(text, {
                    count: (
                      <strong className="text-xl font-semibold text-ink">
                        {t.number(bars.reduce((sum, bar) => sum + bar[series], 0))}
                      </strong>
                    ),
                  })}{' '}
                </span>
              ))}
            </p>
            {bars.some((bar) => bar.admitted + bar.refused > 0) ? (
              <div className="h-56 overflow-hidden">
                <Suspense>
                  <UsageChart bars={bars} />
                </Suspense>
              </div>
            ) : (
              <p className="py-8 text-center text-muted">{t('No requests in this period.')}</p>
            )}
          </div>
        )}
      </Loaded>
    </Section>
  );
}
