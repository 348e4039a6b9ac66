'use client';

import { KeyRound, Plus } from 'lucide-react';
import { useState } from 'react';
import { ErrorNotice } from '@/components/api/error-notice';
import { PageHeader } from '@/components/shell/page-header';
import { Button } from '@/components/ui/button';
import { EmptyState } from '@/components/ui/empty-state';
import { Skeleton } from '@/components/ui/skeleton';
import type { ApiKey } from '@/lib/keys/schemas';
import { useKeys } from './api';
import { CreateKeyDialog } from './create-key-dialog';
import { KeyTable } from './key-table';
import { RevokeKeyDialog } from './revoke-key-dialog';

export function KeysPage() {
  const { pages, error, hasMore, loadingMore, loadMore, refresh } = useKeys();
  const [creating, setCreating] = useState(false);
  const [revoking, setRevoking] = useState<ApiKey>();
  const keys = pages?.flatMap((page) => page.keys) ?? [];
  const counts = pages?.[0];

  return (
    <>
      <PageHeader
        title="API keys"
        description="Keys let your programs call the API on your behalf. Treat them like passwords."
        action={
          <Button variant="primary" onClick={() => setCreating(true)}>
            <Plus aria-hidden />
            Create key
          </Button>
        }
      />
      {error && <ErrorNotice error={error} onRetry={refresh} />}
      {!pages && !error && <Skeleton label="Loading keys" />}
      {pages && keys.length === 0 && (
        <EmptyState
          icon={KeyRound}
          title="No API keys yet"
          action={<Button onClick={() => setCreating(true)}>Get started</Button>}
        >
          Name a key and choose what it may do. You get a curl command to try it straight away, and you can
          revoke it at any time.
        </EmptyState>
      )}
      {counts && keys.length > 0 && (
        <>
          <KeyTable keys={keys} onRevoke={setRevoking} />
          <div className="flex items-center justify-between gap-4">
            <p role="status" className="text-muted">
              {hasMore && `Showing ${keys.length} of `}
              {counts.total} {counts.total === 1 ? 'key' : 'keys'}, {counts.active} active
            </p>
            {hasMore && (
              <Button busy={loadingMore} onClick={loadMore}>
                Show more
              </Button>
            )}
          </div>
        </>
      )}
      {creating && <CreateKeyDialog onCreated={() => void refresh()} onClose={() => setCreating(false)} />}
      {revoking && (
        <RevokeKeyDialog apiKey={revoking} onRevoked={refresh} onClose={() => setRevoking(undefined)} />
      )}
    </>
  );
}
