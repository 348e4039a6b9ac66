'use client';

import { useEffect, useRef, useState, type ComponentProps, type ReactNode } from 'react';
import { useHost } from '@/components/host/host';
import { Field, Input, Select } from './field';
import { withoutSecret } from './secrets';

/** Filters that the host keeps, so that they outlast the view. */
export function useFilters<Name extends string>(...names: Name[]) {
  const { filters } = useHost();
  const values = Object.fromEntries(names.map((name) => [name, filters.get(name) ?? '']));
  const setFilters = (changes: Partial<Record<Name, string>>) => filters.set(changes);
  return [values as Record<Name, string>, setFilters] as const;
}

export function FilterBar({ children }: { children: ReactNode }) {
  return (
    <div className="flex flex-wrap gap-3 *:min-w-0 *:flex-[1_1_9rem] *:has-[[type=search]]:flex-[3_1_16rem] @wide:*:max-w-56 @wide:*:has-[[type=search]]:max-w-none [&_label]:mb-1 [&_label]:text-xs [&_label]:text-muted">
      {children}
    </div>
  );
}

interface FilterProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

/** `options` are pairs of a value and its label. */
export function SelectFilter({ label, value, onChange, options }: FilterProps & { options: string[][] }) {
  return (
    <Field label={label}>
      <Select value={value} onChange={({ target }) => onChange(target.value)}>
        {options.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </Select>
    </Field>
  );
}

type TypedFilterProps = FilterProps &
  Pick<ComponentProps<'input'>, 'type' | 'placeholder'> & { error?: string };

/** Reports its value when the typing pauses. */
export function TypedFilter({
  label,
  value,
  onChange,
  error,
  type = 'search',
  placeholder,
}: TypedFilterProps) {
  const [draft, setDraft] = useState({ text: value, over: value });
  const [reported, setReported] = useState(value);
  if (draft.over !== value) setDraft({ text: value === reported ? draft.text : value, over: value });

  const latest = useRef({ value, onChange });
  useEffect(() => {
    latest.current = { value, onChange };
  });
  useEffect(() => {
    const timer = setTimeout(() => {
      const text = draft.text.trim();
      setReported(text);
      if (text !== latest.current.value) latest.current.onChange(text);
    }, 250);
    return () => clearTimeout(timer);
  }, [draft.text]);

  return (
    <Field label={label} error={error}>
      <Input
        type={type}
        placeholder={placeholder}
        autoComplete="off"
        value={draft.text}
        onChange={({ target }) => setDraft({ text: withoutSecret(target.value), over: value })}
      />
    </Field>
  );
}
