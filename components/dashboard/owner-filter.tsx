import { useMe, useRead } from '@/components/api/hooks';
import { ownerPath } from '@/components/keys/api';
import { SelectFilter, useFilters } from '@/components/ui/filters';
import type { Profile } from '@/lib/manage/owners/profile';
import type { OwnerDetail } from '@/lib/manage/owners/read';

export const ownersOf = (me?: Profile) => [
  ['', 'Personal'],
  ...(me?.orgs ?? []).map(({ id, name }) => [id, name]),
];

/** For pages on which an admin starts with all owners. `owner` is what to ask the API for, once the viewer is known. */
export function useOwnerOrAll() {
  const [{ owner }] = useFilters('owner');
  const me = useMe();
  const options = me.data?.admin
    ? [['', 'Everyone'], [me.data.id, 'Personal'], ...ownersOf(me.data).slice(1), ['system', 'System']]
    : ownersOf(me.data);
  return { me, options, named: owner, owner: me.data && (owner || (me.data.admin ? 'all' : me.data.id)) };
}

/** The owner switcher. An owner that the address names is always among its choices. */
export function OwnerFilter({ options }: { options: string[][] }) {
  const [{ owner }] = useFilters('owner');
  const known = options.some(([value]) => value === owner);
  const other = useRead<OwnerDetail>(!known && /^eco_\w+$/.test(owner) ? ownerPath(owner) : null, {
    include: 'deleted',
  });
  const named = [owner, other.data?.label ?? owner];
  return <SelectFilter name="owner" label="Owner" options={known ? options : [...options, named]} />;
}
