import Link from 'next/link';
import { useState } from 'react';
import { DeleteOwnerDialog } from '@/components/admin/owner-dialogs';
import { useApi, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { manages } from '@/components/dashboard/owners';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { capitalize } from '@/components/ui/format';
import { Section } from '@/components/ui/section';
import { Table, type Column } from '@/components/ui/table';
import type { Member } from '@/lib/manage/owners/members';
import type { Org } from '@/lib/manage/owners/orgs';
import type { Profile } from '@/lib/manage/owners/profile';
import { MemberDialog } from './member-dialog';

export function OrgMembers({
  org,
  me,
  reloadMe,
}: {
  org: Omit<Org, 'role'>;
  me: Profile;
  reloadMe: () => Promise<unknown>;
}) {
  const path = `/orgs/${encodeURIComponent(org.id)}/members`;
  const { call } = useApi();
  const list = useRead<{ members: Member[] }>(path);
  const [editing, setEditing] = useState<{ member?: Member }>();
  const [removing, setRemoving] = useState<Member>();
  const [deleting, setDeleting] = useState(false);
  const manageable = manages(me, org.id);
  const leaving = removing?.id === me.id;

  async function save(member: Omit<Member, 'id'>) {
    const only = editing?.member ? 'change' : 'add';
    // After a refusal too, which often means that the list is out of date.
    await call('POST', path, { ...member, only }).finally(() => Promise.all([list.mutate(), reloadMe()]));
  }

  const columns: Column<Member>[] = [
    {
      header: 'Member',
      width: 'w-3/5',
      cell: ({ id, email }) => (
        <span className="wrap-anywhere">
          {email} {id === me.id && <Badge tone="info">You</Badge>}
        </span>
      ),
    },
    { header: 'Role', width: 'w-1/5', cell: ({ role }) => capitalize(role) },
  ];
  const actions = (member: Member) =>
    (manageable || member.id === me.id) && (
      <>
        {manageable && (
          <Button size="small" onClick={() => setEditing({ member })}>
            Change role <span className="sr-only">of {member.email}</span>
          </Button>
        )}
        <Button size="small" className="w-20" onClick={() => setRemoving(member)}>
          {member.id === me.id ? 'Leave' : 'Remove'}{' '}
          <span className="sr-only">{member.id === me.id ? org.name : member.email}</span>
        </Button>
      </>
    );

  return (
    <Section
      title={org.name}
      description={<code className="text-xs">{org.id}</code>}
      action={
        <div className="flex flex-wrap items-center gap-2">
          <Link href={`/api-keys?owner=${org.id}`} className="link mr-2">
            View keys
          </Link>
          {manageable && <Button onClick={() => setEditing({})}>Add member</Button>}
          {manageable && (
            <Button onClick={() => setDeleting(true)}>
              Delete <span className="sr-only">{org.name}</span>
            </Button>
          )}
        </div>
      }
    >
      <Loaded what="members" from={list} rows={2}>
        {({ members }) => <Table label="Members" columns={columns} actions={actions} rows={members} />}
      </Loaded>
      {editing && (
        <MemberDialog member={editing.member} onSave={save} onClose={() => setEditing(undefined)} />
      )}
      {deleting && (
        <DeleteOwnerDialog
          owner={{ id: org.id, type: 'org', label: org.name }}
          onChanged={reloadMe}
          onClose={() => setDeleting(false)}
        />
      )}
      {removing && (
        <ConfirmDialog
          title={leaving ? 'Leave this organization?' : 'Remove this member?'}
          description={
            <>
              {leaving ? 'You' : removing.email} will no longer see the keys of this organization. The keys
              keep working, so rotate any that {leaving ? 'you' : 'they'} have a copy of.
            </>
          }
          confirmLabel={leaving ? 'Leave organization' : 'Remove member'}
          onConfirm={() =>
            call('DELETE', `${path}/${removing.id}`).then(() => (leaving ? reloadMe() : list.mutate()))
          }
          onClose={() => setRemoving(undefined)}
        />
      )}
    </Section>
  );
}
