import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { editOf } from '@/components/api/edit';
import { FormDialog } from '@/components/api/form-dialog';
import { useScopes } from '@/components/api/hooks';
import { Choice, Field, FieldGroup, Input } from '@/components/ui/field';
import { NameField } from '@/components/ui/name-field';
import { isBuiltIn } from '@/lib/platform/base/declared';
import type { Scope } from '@/lib/manage/scopes/catalogue';

export const scopeUrl = (name: string) => `/api/scopes/${encodeURIComponent(name)}`;

/** Edits `existing`, or without it adds a scope. */
export function ScopeDialog({ existing, onClose }: { existing?: Scope; onClose: () => void }) {
  const catalogue = useScopes();
  const [scope, setScope] = useState<Scope>(
    existing ?? { name: '', description: '', admin_only: false, includes: [] },
  );
  const { name, description, includes } = scope;
  const others = isBuiltIn(name) ? [] : (catalogue.data?.scopes.filter((other) => other.name !== name) ?? []);
  const include = (other: string, wanted: boolean) =>
    setScope({
      ...scope,
      includes: wanted ? [...includes, other] : includes.filter((each) => each !== other),
    });

  const privileged = others.find((other) => other.admin_only && includes.includes(other.name));

  async function save() {
    if (existing) {
      // What it includes then decides, and the server says whether it may.
      const admin_only = privileged ? existing.admin_only : scope.admin_only;
      const edit = editOf(existing, { description, includes, admin_only });
      if (edit) await callApi('PATCH', scopeUrl(name), edit);
    } else {
      await callApi('POST', '/api/scopes', scope);
    }
    await catalogue.mutate();
    onClose();
  }

  return (
    <FormDialog
      title={existing ? `Edit ${name}` : 'Add a scope'}
      description={
        existing
          ? 'Every key that holds it changes from its next request.'
          : 'Keys can then be given it, and your routes can require it.'
      }
      submitLabel={existing ? 'Save changes' : 'Add scope'}
      onSubmit={save}
      onClose={onClose}
    >
      {!existing && (
        <NameField
          value={name}
          onValue={(name) => setScope({ ...scope, name })}
          placeholder="invoices.read"
          hint="Names that end in .read and .write share a row in the form for a key."
        />
      )}
      <Field label="Description" name="description">
        <Input value={description} onValue={(description) => setScope({ ...scope, description })} />
      </Field>
      {!isBuiltIn(name) && (
        <Choice
          type="checkbox"
          label="Admins only"
          description={
            privileged
              ? `It includes ${privileged.name}, which only an admin can give`
              : 'Only an admin can give it to a key'
          }
          checked={scope.admin_only || Boolean(privileged)}
          disabled={Boolean(privileged)}
          onChange={({ target }) => setScope({ ...scope, admin_only: target.checked })}
        />
      )}
      {others.length > 0 && (
        <FieldGroup label="Includes" hint="A scope that includes others is a role." name="includes">
          <div className="grid grid-cols-1 gap-x-4 gap-y-1 sm:grid-cols-2">
            {others.map((other) => (
              <label key={other.name} className="flex min-h-6 items-center gap-2">
                <input
                  type="checkbox"
                  className="size-4 shrink-0 accent-accent"
                  checked={includes.includes(other.name)}
                  onChange={({ target }) => include(other.name, target.checked)}
                />
                <code className="min-w-0 text-xs wrap-anywhere">{other.name}</code>
              </label>
            ))}
          </div>
        </FieldGroup>
      )}
    </FormDialog>
  );
}
