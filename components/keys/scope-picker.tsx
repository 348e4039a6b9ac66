'use client';

import { useState } from 'react';
import { useMe, useScopes } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { Choice, FieldGroup } from '@/components/ui/field';
import { Segments } from '@/components/ui/segments';

const PRESETS = ['All', 'Read only', 'Custom'] as const;

interface ScopePickerProps {
  value: string[];
  /** What the key has already. These are listed even for someone who could not grant them. */
  held?: string[];
  onChange: (scopes: string[]) => void;
  error?: string;
}

export function ScopePicker({ value, held = [], onChange, error }: ScopePickerProps) {
  const catalogue = useScopes();
  const admin = useMe().data?.admin;
  const [preset, setPreset] = useState<(typeof PRESETS)[number]>('Custom');
  const scopes = (catalogue.data?.scopes ?? []).filter(
    (scope) => admin || !scope.admin_only || held.includes(scope.name),
  );
  const hint =
    value.length > 0
      ? `${value.length} selected.`
      : 'With no scopes, a key reaches only routes that require none.';

  function choosePreset(chosen: typeof preset) {
    setPreset(chosen);
    // No preset grants an admin's powers.
    const ordinary = scopes.filter((scope) => !scope.admin_only).map((scope) => scope.name);
    if (chosen === 'All') onChange(ordinary);
    if (chosen === 'Read only') onChange(ordinary.filter((name) => /(^|[.:])read$/.test(name)));
  }

  function toggle(name: string, checked: boolean) {
    setPreset('Custom');
    onChange(checked ? [...value, name] : value.filter((other) => other !== name));
  }

  return (
    <Loaded what="scopes" from={catalogue} rows={4}>
      {() => (
        <FieldGroup label="Scopes" hint={hint} error={error}>
          <Segments label="Preset" options={PRESETS} value={preset} onChange={choosePreset} />
          <div className="mt-2 grid grid-cols-1 gap-2 sm:grid-cols-2">
            {scopes.map(({ name, description, admin_only }) => (
              <Choice
                key={name}
                type="checkbox"
                label={<code className="text-[0.8125rem]">{name}</code>}
                description={admin_only ? `${description} (admins only)` : description}
                checked={value.includes(name)}
                onChange={({ target }) => toggle(name, target.checked)}
              />
            ))}
          </div>
        </FieldGroup>
      )}
    </Loaded>
  );
}
