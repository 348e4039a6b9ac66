'use client';

import { Building2, Plus } from 'lucide-react';
import { useSearchParams } from 'next/navigation';
import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { useMe } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { PageHeader } from '@/components/ui/page-header';
import { Button } from '@/components/ui/button';
import { EmptyState } from '@/components/ui/empty-state';
import { NameField } from '@/components/ui/name-field';
import { OrgMembers } from './org-members';

function CreateOrgDialog({ onCreated, onClose }: { onCreated: () => Promise<unknown>; onClose: () => void }) {
  const [name, setName] = useState('');
  return (
    <FormDialog
      title="Create an organization"
      description="You will be its first admin."
      submitLabel="Create organization"
      onSubmit={() => callApi('POST', '/api/orgs', { name }).then(onCreated).then(onClose)}
      onClose={onClose}
    >
      <NameField value={name} onValue={setName} placeholder="Platform team" />
    </FormDialog>
  );
}

export function OrgsPage() {
  const me = useMe();
  const named = useSearchParams().get('org');
  const [creating, setCreating] = useState(false);
  const reload = () => me.mutate();
  return (
    <>
      <PageHeader
        title="Organizations"
        description="Members can see an organization's keys. Its admins can also change them, and its members."
        action={
          <Button variant="primary" onClick={() => setCreating(true)}>
            <Plus aria-hidden />
            Create organization
          </Button>
        }
      />
      <Loaded what="organizations" from={me}>
        {(profile) => {
          // An admin of the service can open any organization, to replace an admin who is gone.
          const visiting = profile.admin && named && !profile.orgs.some(({ id }) => id === named);
          const orgs = visiting ? [{ id: named, name: 'Another organization' }] : profile.orgs;
          return orgs.length === 0 ? (
            <EmptyState icon={Building2} title="No organizations yet">
              An organization lets a team share keys, which keep working when the person who made them leaves.
            </EmptyState>
          ) : (
            orgs.map((org) => <OrgMembers key={org.id} org={org} me={profile} reloadMe={reload} />)
          );
        }}
      </Loaded>
      {creating && <CreateOrgDialog onCreated={reload} onClose={() => setCreating(false)} />}
    </>
  );
}
