'use client';

import { ErrorNotice } from '@/components/api/error-notice';
import { useMe, useScopes } from '@/components/api/hooks';
import { Button } from '@/components/ui/button';
import { Choice, FieldGroup } from '@/components/ui/field';
import { Skeleton } from '@/components/ui/skeleton';

interface ScopePickerProps {
  value: string[];
  onChange: (scopes: string[]) => void;
  error?: string;
}

export function ScopePicker({ value, onChange, error }: ScopePickerProps) {
  const catalogue = useScopes();
  const admin = useMe().data?.admin;
  if (!catalogue.data) {
    return catalogue.error ? (
      <ErrorNotice error={catalogue.error} onRetry={catalogue.mutate} />
    ) : (
      <Skeleton label="Loading scopes" rows={4} />
    );
  }

  const scopes = catalogue.data.scopes.filter((scope) => admin || !scope.admin_only);
  // No preset grants an admin's powers.
  const ordinary = scopes.filter((scope) => !scope.admin_only).map((scope) => scope.name);
  const presets = {
    All: ordinary,
    'Read only': ordinary.filter((name) => /(^|[.:])read$/.test(name)),
    None: [],
  };
  const hint =
    value.length > 0
      ? `${value.length} selected.`
      : 'With no scopes, a key reaches only routes that require none.';

  return (
    <FieldGroup label="Scopes" hint={hint} error={error}>
      {scopes.length > 0 && (
        <div className="mb-2 flex gap-2">
          {Object.entries(presets).map(([label, names]) => (
            <Button key={label} size="small" onClick={() => onChange(names)}>
              {label}
            </Button>
          ))}
        </div>
      )}
      <div className="grid grid-cols-1 gap-2 sm:grid-cols-2">
        {scopes.map(({ name, description, admin_only }) => (
          <Choice
            key={name}
            type="checkbox"
            label={<code className="text-[0.8125rem]">{name}</code>}
            description={admin_only ? `${description} (admins only)` : description}
            checked={value.includes(name)}
            onChange={({ target }) =>
              onChange(target.checked ? [...value, name] : value.filter((other) => other !== name))
            }
          />
        ))}
      </div>
    </FieldGroup>
  );
}
