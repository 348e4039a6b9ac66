'use client';

import { Plus } from 'lucide-react';
import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { useScopes } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { PageHeader } from '@/components/ui/page-header';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { Choice, Field, Input } from '@/components/ui/field';
import { NameField } from '@/components/ui/name-field';
import { Table, type Column } from '@/components/ui/table';
import { BUILT_IN_SCOPES } from '@/lib/scopes/built-in';
import type { Scope } from '@/lib/scopes/catalogue';

function AddScopeDialog({ onAdded, onClose }: { onAdded: () => Promise<unknown>; onClose: () => void }) {
  const [scope, setScope] = useState<Scope>({ name: '', description: '', admin_only: false });
  return (
    <FormDialog
      title="Add a scope"
      description="Keys can then be given it, and your routes can require it."
      submitLabel="Add scope"
      fields={['name', 'description']}
      onSubmit={() => callApi('POST', '/api/scopes', scope).then(onAdded).then(onClose)}
      onClose={onClose}
    >
      {(errors) => (
        <>
          <NameField
            value={scope.name}
            onChange={(name) => setScope({ ...scope, name })}
            placeholder="invoices.read"
            hint="Names that end in .read and .write share a row in the form for a key."
            error={errors.name}
          />
          <Field label="Description" error={errors.description}>
            <Input
              value={scope.description}
              onChange={({ target }) => setScope({ ...scope, description: target.value })}
            />
          </Field>
          <Choice
            type="checkbox"
            label="Admins only"
            description="Only an admin can give it to a key"
            checked={scope.admin_only}
            onChange={({ target }) => setScope({ ...scope, admin_only: target.checked })}
          />
        </>
      )}
    </FormDialog>
  );
}

export function ScopesPage() {
  const catalogue = useScopes();
  const [adding, setAdding] = useState(false);
  const [removing, setRemoving] = useState<string>();
  const reload = () => catalogue.mutate();

  const columns: Column<Scope>[] = [
    {
      header: 'Scope',
      width: 'w-1/4',
      cell: ({ name }) => <code className="font-medium wrap-anywhere">{name}</code>,
    },
    {
      header: 'Description',
      width: 'w-1/2',
      cell: ({ description }) => <span className="wrap-anywhere">{description}</span>,
    },
    {
      header: 'Granted by',
      cell: ({ admin_only }) => (
        <Badge tone={admin_only ? 'warning' : 'neutral'}>{admin_only ? 'Admins only' : 'Anyone'}</Badge>
      ),
    },
    {
      header: 'Actions',
      actions: true,
      cell: ({ name }) =>
        BUILT_IN_SCOPES.includes(name) ? (
          <span className="inline-block text-xs whitespace-nowrap text-muted @2xl:leading-8">Built in</span>
        ) : (
          <Button size="small" aria-label={`Remove ${name}`} onClick={() => setRemoving(name)}>
            Remove
          </Button>
        ),
    },
  ];

  return (
    <>
      <PageHeader
        title="Scopes"
        description="The permissions that a key can be given."
        action={
          <Button variant="primary" onClick={() => setAdding(true)}>
            <Plus aria-hidden />
            Add scope
          </Button>
        }
      />
      <Loaded what="scopes" from={catalogue} rows={6}>
        {({ scopes }) => <Table label="Scopes" columns={columns} rows={scopes} rowKey={({ name }) => name} />}
      </Loaded>
      {adding && <AddScopeDialog onAdded={reload} onClose={() => setAdding(false)} />}
      {removing && (
        <ConfirmDialog
          title="Remove this scope?"
          description={`No key can be given ${removing} afterwards. It cannot be removed while a usable key holds it.`}
          confirmLabel="Remove scope"
          onConfirm={() => callApi('DELETE', `/api/scopes/${encodeURIComponent(removing)}`).then(reload)}
          onClose={() => setRemoving(undefined)}
        />
      )}
    </>
  );
}
