import { Instance } from '../platform/instance/instance';

const SLOT = Symbol.for('@nexus/auth:default-instance');

/** The one global: the instance that the environment alone configures. It outlives hot reloads. */
export const defaultInstance = ((globalThis as Record<symbol, unknown>)[SLOT] ??= new Instance()) as Instance;
