import type { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { Section } from '@/components/ui/section';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { CreditEntry, Ledger } from '@/lib/manage/plans/credits';

const COLUMNS: Column<CreditEntry>[] = [
  {
    header: 'Change',
    cell: ({ amount, meter, kind, expires_at }) => (
      <div className="min-w-0">
        <span className="font-medium tabular-nums wrap-anywhere">
          {amount.toLocaleString(undefined, { signDisplay: 'exceptZero' })} {meter}
        </span>
        {kind === 'adjustment' && expires_at && (
          <div className="text-xs text-muted [&_time]:whitespace-normal">
            Until <Time value={expires_at} />
          </div>
        )}
      </div>
    ),
  },
  {
    header: 'By',
    cell: ({ kind, created_by, idempotency_key }) => (
      <div className="min-w-0 wrap-anywhere">
        {kind === 'expiry' ? 'Expired unused' : (created_by ?? "An hour's requests")}
        <code className="block text-xs text-muted">{idempotency_key}</code>
      </div>
    ),
  },
  { header: 'Time', cell: ({ created_at }) => <Time value={created_at} /> },
];

/** Nothing, for an owner that has never had credits. */
export function LedgerSection({ ledger }: { ledger: ReturnType<typeof usePages<Ledger>> }) {
  const entries = ledger.data?.flatMap((page) => page.entries) ?? [];
  if (entries.length === 0 && !ledger.error) return null;
  return (
    <Section title="Ledger of credits">
      <Loaded what="the ledger" from={ledger}>
        {() => <Table label="Credits" columns={COLUMNS} rows={entries} />}
      </Loaded>
      <ShowMore of={ledger} />
    </Section>
  );
}
