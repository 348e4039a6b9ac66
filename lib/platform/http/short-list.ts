import { z } from 'zod';
import { invalid } from '../base/errors';
import { numberParameter } from '../input/fields';

export const shortListRequest = z.object({
  limit: numberParameter(1, 200).optional().describe('Without it, the whole list'),
  cursor: z.string().optional(),
});

/** A page of a list that is small enough to read whole. The cursor names the page's last item. */
export function pageOfShortList<Name extends string, Item extends { id: string } | { name: string }>(
  name: Name,
  items: Item[],
  { limit = Infinity, cursor }: z.output<typeof shortListRequest>,
) {
  const cursorOf = (item: Item) => Buffer.from('id' in item ? item.id : item.name).toString('base64url');
  const start = cursor ? items.findIndex((item) => cursorOf(item) === cursor) + 1 : 0;
  if (cursor && start === 0)
    throw invalid('cursor', 'must be the next_cursor of an earlier page, whose last item still exists');
  const page = items.slice(start, start + limit);
  const last = start + limit < items.length && page.at(-1);
  return { [name]: page, next_cursor: last ? cursorOf(last) : null } as Record<Name, Item[]> & {
    next_cursor: string | null;
  };
}
