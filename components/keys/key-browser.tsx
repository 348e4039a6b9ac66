import { KeyRound, Plus, SearchX } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { EmptyState } from '@/components/ui/empty-state';
import { FilterBar, SelectFilter, TypedFilter, useFilters } from '@/components/ui/filters';
import { PageHeader } from '@/components/ui/page-header';
import type { KeyList } from '@/lib/manage/keys/list';
import { CreateKeyDialog } from './create-key-dialog';
import { STATUSES } from './key-badges';
import { KeyDialog, type KeyIntent } from './key-dialogs';
import { KeyTable } from './key-table';
import { DisabledOwnerNotice } from './owner-notice';

interface KeyBrowserProps {
  title: string;
  description?: ReactNode;
  /** Whose keys are listed, as the API takes it. */
  owner?: string;
  ownerFilter?: ReactNode;
  showOwner?: boolean;
  /** Whom new keys are for. Absent for someone who may only read. */
  create?: { label: string; owner?: string; ownerName?: string };
}

/** A searchable list of keys, with everything that can be done to them. */
export function KeyBrowser({ owner, ownerFilter, showOwner = false, create, ...heading }: KeyBrowserProps) {
  const t = useText();
  const { hide } = useHost();
  const [{ q, status }, setFilters] = useFilters('q', 'status');
  const list = usePages<KeyList>('/keys/list', { owner, q, status, include: 'recent_usage' });
  const [creating, setCreating] = useState<typeof create>();
  const [intent, setIntent] = useState<KeyIntent>();
  const keys = list.data?.flatMap((page) => page.keys) ?? [];

  // The API counts keys by their own status, and none of a disabled owner's works.
  const activeOf = ({ active }: KeyList) =>
    owner !== 'all' && keys[0]?.owner_enabled === false ? 0 : active;
  const statuses = Object.entries(STATUSES).map(([status, { label }]) => [status, t(label)]);

  const createButton = create && (
    <Button variant="primary" onClick={() => setCreating(create)}>
      <Plus aria-hidden />
      {create.label}
    </Button>
  );
  const empty =
    q || status ? (
      <EmptyState
        icon={SearchX}
        title={t('No keys match')}
        action={<Button onClick={() => setFilters({ q: '', status: '' })}>{t('Clear filters')}</Button>}
      >
        {t('Search by part of a name, or by the start of a key.')}
      </EmptyState>
    ) : (
      <EmptyState
        icon={KeyRound}
        title={t('No API keys yet')}
        action={create && <Button onClick={() => setCreating(create)}>{t('Get started')}</Button>}
      >
        {create
          ? t('Name a key and choose what it may do. You can revoke it at any time.')
          : t('Keys that your admins create will appear here.')}
      </EmptyState>
    );

  return (
    <>
      {hide?.includes('heading') ? (
        createButton && <div className="justify-self-end">{createButton}</div>
      ) : (
        <PageHeader {...heading} action={createButton} />
      )}
      <DisabledOwnerNotice owner={owner} />
      <FilterBar>
        <TypedFilter name="q" label={t('Search')} placeholder={t('Name or key id')} />
        {ownerFilter}
        <SelectFilter name="status" label={t('Status')} options={[['', t('Any status')], ...statuses]} />
      </FilterBar>
      <Loaded what={t('keys')} from={list}>
        {([counts]) =>
          counts && keys.length > 0 ? (
            <>
              <KeyTable keys={keys} showOwner={showOwner} onChoose={create && setIntent} />
              <div className="flex items-center justify-between gap-4">
                <p role="status" className="text-muted">
                  {list.hasMore
                    ? t('Showing {shown} of {count} keys, {active} active', {
                        shown: keys.length,
                        count: counts.total,
                        active: activeOf(counts),
                      })
                    : t.count(counts.total, '{count} key, {active} active', '{count} keys, {active} active', {
                        active: activeOf(counts),
                      })}
                </p>
                <ShowMore of={list} />
              </div>
            </>
          ) : (
            empty
          )
        }
      </Loaded>
      {creating && (
        <CreateKeyDialog
          owner={creating.owner}
          ownerName={creating.ownerName}
          onCreated={list.mutate}
          onClose={() => setCreating(undefined)}
        />
      )}
      {intent && <KeyDialog {...intent} onChanged={list.mutate} onClose={() => setIntent(undefined)} />}
    </>
  );
}
