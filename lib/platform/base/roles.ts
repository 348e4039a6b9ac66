/** What each role includes directly. */
export type Roles = Record<string, readonly string[]>;

/** Some scopes, and all that they include however deeply. It ends even on a cycle that plain SQL has made. */
export function expand(scopes: readonly string[], roles: Roles): string[] {
  const found = new Set(scopes);
  for (const scope of found)
    if (Object.hasOwn(roles, scope)) roles[scope]?.forEach((each) => found.add(each));
  return [...found];
}
