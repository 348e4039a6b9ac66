'use client';

import { SelectFilter, useFilters } from '@/components/ui/filters';
import type { Profile } from '@/lib/owners/profile';

export const ownersOf = (me?: Profile) => [
  ['', 'Personal'],
  ...(me?.orgs ?? []).map(({ id, name }) => [id, name]),
];

/** The owner switcher. An owner that the address names is always among its choices. */
export function OwnerFilter({ options }: { options: string[][] }) {
  const [{ owner }, setFilters] = useFilters('owner');
  const known = options.some(([value]) => value === owner);
  return (
    <SelectFilter
      label="Owner"
      options={known ? options : [...options, [owner, owner]]}
      value={owner}
      onChange={(owner) => setFilters({ owner })}
    />
  );
}
