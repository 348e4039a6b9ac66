'use client';

import { useSearchParams } from 'next/navigation';
import { useEffect, useEffectEvent, useState, type ComponentProps, type ReactNode } from 'react';
import { Field, Input, Select } from './field';

/** Filters that live in the address, so that a view can be reloaded and shared. */
export function useFilters<Name extends string>(...names: Name[]) {
  const params = useSearchParams();
  const filters = Object.fromEntries(names.map((name) => [name, params.get(name) ?? '']));

  function setFilters(changes: Partial<Record<Name, string>>) {
    const url = new URL(location.href);
    for (const [name, value] of Object.entries<string | undefined>(changes)) {
      if (value) url.searchParams.set(name, value);
      else url.searchParams.delete(name);
    }
    history.replaceState(null, '', url);
  }

  return [filters as Record<Name, string>, setFilters] as const;
}

export function FilterBar({ children }: { children: ReactNode }) {
  return (
    <div className="flex flex-wrap gap-3 *:min-w-0 *:flex-[1_1_9rem] *:has-[[type=search]]:flex-[3_1_16rem] lg:*:max-w-56 lg:*:has-[[type=search]]:max-w-none [&_label]:mb-1 [&_label]:text-xs [&_label]:text-muted">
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

// People paste whole keys into search boxes. Only the public id may reach an address.
const withoutSecret = (text: string) => text.replace(/(eco_api_[0-9a-z]{22})\.\S*/gi, '$1');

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

  const report = useEffectEvent((text: string) => {
    setReported(text);
    if (text !== value) onChange(text);
  });
  useEffect(() => {
    const timer = setTimeout(() => report(draft.text.trim()), 250);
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
