import { useState } from 'react';
import { FormDialog } from '@/components/api/form-dialog';
import { Choice, Field, FieldGroup, Input } from '@/components/ui/field';
import type { Member } from '@/lib/manage/owners/members';

const ROLES = [
  { role: 'member', label: 'Member', description: 'Sees keys and their usage' },
  { role: 'admin', label: 'Admin', description: 'Manages keys and members' },
] as const;

interface MemberDialogProps {
  /** Whose role to change. Without it, the dialog adds someone. */
  member?: Member;
  onSave: (member: Omit<Member, 'id'>) => Promise<unknown>;
  onClose: () => void;
}

export function MemberDialog({ member, onSave, onClose }: MemberDialogProps) {
  const [email, setEmail] = useState(member?.email ?? '');
  const [role, setRole] = useState(member?.role ?? 'member');
  return (
    <FormDialog
      title={member ? 'Change role' : 'Add a member'}
      description={member?.email ?? 'They need to have signed up already.'}
      submitLabel={member ? 'Save role' : 'Add member'}
      onSubmit={() => onSave({ email, role }).then(onClose)}
      onClose={onClose}
    >
      {!member && (
        <Field label="Email" name="email">
          <Input type="email" value={email} onValue={setEmail} required />
        </Field>
      )}
      <FieldGroup label="Role">
        <div className="grid grid-cols-1 gap-2 sm:grid-cols-2">
          {ROLES.map(({ role: option, ...text }) => (
            <Choice
              key={option}
              type="radio"
              name="role"
              checked={role === option}
              onChange={() => setRole(option)}
              {...text}
            />
          ))}
        </div>
      </FieldGroup>
    </FormDialog>
  );
}
