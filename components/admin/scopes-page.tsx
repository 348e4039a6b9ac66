'use client';

import { Plus } from 'lucide-react';
import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { useScopes } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { PageHeader } from '@/components/ui/page-header';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { Table, type Column } from '@/components/ui/table';
import { isBuiltIn } from '@/lib/platform/base/declared';
import type { Scope } from '@/lib/manage/scopes/catalogue';
import { ConfigMark } from './config-mark';
import { ScopeDialog, scopeUrl } from './scope-dialog';

export function ScopesPage() {
  const catalogue = useScopes();
  const [editing, setEditing] = useState<{ existing?: Scope }>();
  const [removing, setRemoving] = useState<string>();
  const reload = () => catalogue.mutate();

  const columns: Column<Scope>[] = [
    {
      header: 'Scope',
      width: 'w-1/4',
      cell: ({ name, in_config }) => (
        <div className="wrap-anywhere">
          <code className="font-medium">{name}</code> {in_config && <ConfigMark />}
        </div>
      ),
    },
    {
      header: 'Description',
      width: 'w-1/2',
      cell: ({ description, includes }) => (
        <div className="min-w-0 wrap-anywhere">
          {description}
          {includes.length > 0 && <div className="text-xs text-muted">Includes {includes.join(', ')}</div>}
        </div>
      ),
    },
    {
      header: 'Granted by',
      cell: ({ admin_only }) => (
        <Badge tone={admin_only ? 'warning' : 'neutral'}>{admin_only ? 'Admins only' : 'Anyone'}</Badge>
      ),
    },
  ];
  const actions = (scope: Scope) => (
    <>
      {isBuiltIn(scope.name) ? (
        <span className="text-xs whitespace-nowrap text-muted">Built in</span>
      ) : (
        <Button size="small" aria-label={`Remove ${scope.name}`} onClick={() => setRemoving(scope.name)}>
          Remove
        </Button>
      )}
      <Button size="small" aria-label={`Edit ${scope.name}`} onClick={() => setEditing({ existing: scope })}>
        Edit
      </Button>
    </>
  );

  return (
    <>
      <PageHeader
        title="Scopes"
        description="The permissions that a key can be given."
        action={
          <Button variant="primary" onClick={() => setEditing({})}>
            <Plus aria-hidden />
            Add scope
          </Button>
        }
      />
      <Loaded what="scopes" from={catalogue} rows={6}>
        {({ scopes }) => (
          <Table
            label="Scopes"
            columns={columns}
            actions={actions}
            rows={scopes}
            rowKey={({ name }) => name}
          />
        )}
      </Loaded>
      {editing && <ScopeDialog {...editing} onClose={() => setEditing(undefined)} />}
      {removing && (
        <ConfirmDialog
          title="Remove this scope?"
          description={`No key can be given ${removing} afterwards. It cannot be removed while a usable key holds it, a role includes it, or a plan lists it.`}
          confirmLabel="Remove scope"
          onConfirm={() => callApi('DELETE', scopeUrl(removing)).then(reload)}
          onClose={() => setRemoving(undefined)}
        />
      )}
    </>
  );
}
