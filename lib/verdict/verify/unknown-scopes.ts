import { quickQuery } from '../../platform/db/pools';
import { excerpt, isStorable } from '../../platform/input/fields';
import { type Instance, instancePart } from '../../platform/instance/instance';
import type { Need } from './decide';

/** How many names an instance ever looks into. Those that come over HTTP cannot use up the app's share. */
const MAX_NAMES = { remote: 200, all: 2000 };
/** A scope that exists may yet be removed. */
const RECHECK_MS = 600_000;

/** When each name is next to be looked up: never, once it has been warned of. */
const checksOf = instancePart('checks of scope names', () => new Map<string, number>());

/** Warns, once, of each scope that is asked for and is not in the catalogue. For needs that a key did not meet. */
export async function warnOfUnknownScopes(instance: Instance, needs: Need[], remote = false): Promise<void> {
  const [checks, now] = [checksOf(instance), performance.now()];
  const due: string[] = [];
  for (const name of needs.flatMap(({ scopes, anyOf }) => scopes.concat(...(anyOf ?? [])))) {
    const hasRoom = checks.size < (remote ? MAX_NAMES.remote : MAX_NAMES.all);
    if ((checks.get(name) ?? (hasRoom ? now : Infinity)) > now) continue;
    checks.set(name, now + RECHECK_MS);
    due.push(name);
  }
  if (due.length === 0) return;

  try {
    const text = 'select name from public.eco_scopes where name = any($1)';
    const found = await quickQuery<{ name: string }>(instance, text, [due.filter(isStorable)]);
    for (const scope of due) {
      if (found.some(({ name }) => name === scope)) continue;
      checks.set(scope, Infinity);
      instance.log.warn(
        { scope: excerpt(scope) },
        'A scope is required that does not exist, so no key has it. Correct its name, or run "nexus-keys scopes add"',
      );
    }
  } catch (err) {
    // The verdict stands without this.
    instance.log.debug({ err }, 'Could not check the names of scopes');
  }
}
