import type { AppConfig } from '../api/config/check';
import type { People } from '../api/people/people';
import { quickQuery } from '../platform/db/pools';
import type { Instance } from '../platform/instance/instance';

export type LazyPeople = () => Promise<People>;

/** The app's people, whose code is loaded when they are first needed. */
export function lazyPeople(instance: Instance, config: AppConfig | undefined): LazyPeople {
  let people: Promise<People> | undefined;
  async function load() {
    const { People } = await import('../api/people/people');
    return new People((text, values) => quickQuery(instance, text, values), config ?? {});
  }
  return () => (people ??= load());
}
