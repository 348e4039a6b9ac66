/** An object with its fields in the order of their names, so that equal ones give equal JSON. Anything else stays. */
export const withSortedFields = (value: unknown) =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
