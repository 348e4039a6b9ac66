import type { OwnerObject } from '@/lib/manage/owners/read';

/** The filters into which an admin types who they are looking for. */
const SEARCHES = ['q', 'user'];

/**
 * Searches live in the address, so Back would put an erased owner's email in the search box again. A page cannot edit
 * earlier entries of the history, so each is cleared when this tab returns to it.
 */
export function forgetSearchesFor({ label, external_id }: OwnerObject): void {
  const names = [label, ...(external_id === null ? [] : [`tenant:${external_id}`])];
  const finds = (search: string) => names.some((name) => name.toLowerCase().includes(search.toLowerCase()));
  addEventListener('popstate', () => {
    const url = new URL(location.href);
    const found = [...url.searchParams].filter(
      ([filter, search]) => SEARCHES.includes(filter) && finds(search),
    );
    if (found.length === 0) return;
    for (const [filter] of found) url.searchParams.delete(filter);
    history.replaceState(null, '', url);
  });
}
