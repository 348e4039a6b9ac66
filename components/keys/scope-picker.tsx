import { useState } from 'react';
import { Loaded } from '@/components/api/loaded';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { FieldGroup } from '@/components/ui/field';
import { Segments } from '@/components/ui/segments';
import type { useOptions } from './api';
import { type Level, levelIn, levelsOf, type ScopeRow, toRows, withLevel } from './scope-rows';

const PRESETS = [phrase('All'), phrase('Read only'), phrase('Custom')];

function Row({ row, level, onChange }: { row: ScopeRow; level: Level; onChange: (level: Level) => void }) {
  const t = useText();
  const name = row.resource || t('General');
  const described = row.scopes[level] ?? Object.values(row.scopes)[0];
  return (
    <div className="flex flex-wrap items-center justify-between gap-x-3 gap-y-1.5 px-3 py-2">
      <div className="min-w-0 flex-[1_1_7rem] wrap-anywhere">
        <div className="font-medium">{name}</div>
        <div className="text-xs text-muted">
          {described?.description && t(described.description)} {described?.admin_only && t('(admins only)')}
        </div>
        {described && described.includes.length > 0 && (
          <div className="text-xs text-muted">
            {t('Includes {scopes}', { scopes: described.includes.join(', ') })}
          </div>
        )}
      </div>
      <Segments label={name} options={levelsOf(row)} value={level} onChange={onChange} />
    </div>
  );
}

interface ScopePickerProps {
  options: ReturnType<typeof useOptions>;
  value: string[];
  /** What the key has already. These are listed even for someone who could not grant them. */
  held?: string[];
  onChange: (scopes: string[]) => void;
}

export function ScopePicker({ options, value, held = [], onChange }: ScopePickerProps) {
  const t = useText();
  const [preset, setPreset] = useState<(typeof PRESETS)[number]>('Custom');
  const offered = options.data?.scopes ?? [];
  const kept = held.filter((name) => !offered.some((scope) => scope.name === name));
  const rows = toRows([
    ...offered,
    ...kept.map((name) => ({ name, description: '', admin_only: false, includes: [] })),
  ]);
  const hint =
    value.length > 0
      ? t('Chosen: {scopes}', { scopes: value.toSorted().join(', ') })
      : t('With no scopes, a key reaches only routes that require none.');

  function choosePreset(chosen: typeof preset) {
    setPreset(chosen);
    // No preset grants an admin's powers.
    const ordinary = offered.filter((scope) => !scope.admin_only).map((scope) => scope.name);
    if (chosen === 'All') onChange(ordinary);
    if (chosen === 'Read only') onChange(ordinary.filter((name) => /(^|[.:])read$/.test(name)));
  }

  function chooseLevel(row: ScopeRow, level: Level) {
    setPreset('Custom');
    onChange(withLevel(row, value, level));
  }

  return (
    <Loaded what={t('scopes')} from={options} rows={4}>
      {() =>
        rows.length > 0 && (
          <FieldGroup label={t('Scopes')} hint={hint} name="scopes">
            {rows.length > 1 && (
              <Segments label={t('Preset')} options={PRESETS} value={preset} onChange={choosePreset} />
            )}
            <div className="mt-2 divide-y rounded-lg border">
              {rows.map((row) => (
                <Row
                  key={row.id}
                  row={row}
                  level={levelIn(row, value)}
                  onChange={(level) => chooseLevel(row, level)}
                />
              ))}
            </div>
          </FieldGroup>
        )
      }
    </Loaded>
  );
}
