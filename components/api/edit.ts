import { withSortedFields } from '@/lib/platform/base/sorted-fields';

const isList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** The same for equal values, whatever the order of an object's keys or of a list of ticked names. */
const fingerprint = (value: unknown) =>
  JSON.stringify(isList(value) ? value.toSorted() : value, (_, part) => withSortedFields(part));

/**
 * The body that saves a form: the fields that differ from how they were when it was `opened`, with those old values
 * as `expected`. Somebody else's change to another field then stays, and the server refuses to undo one to the same
 * field. Undefined if nothing differs.
 */
export function editOf<Fields extends object>(opened: NoInfer<Fields>, typed: Fields) {
  const changed = (Object.keys(typed) as (keyof Fields)[]).filter(
    (field) => fingerprint(typed[field]) !== fingerprint(opened[field]),
  );
  const pick = (from: Fields) =>
    Object.fromEntries(changed.map((field) => [field, from[field]])) as Partial<Fields>;
  return changed.length > 0 ? { ...pick(typed), expected: pick(opened) } : undefined;
}
