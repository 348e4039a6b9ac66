import type { Instance } from '../platform/instance/instance';

/** How another entry reaches the state behind what `createNexusKeys` gave. By name, since bundlers copy modules. */
export const INSTANCE = Symbol.for('@nexus/auth:instance');

export const instanceOf = (nexus: unknown) => (nexus as { [INSTANCE]?: Instance } | undefined)?.[INSTANCE];
