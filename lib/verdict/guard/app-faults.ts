import { NexusError } from '../../platform/base/errors';

// Next.js bundles this module more than once, and errors cross between the copies.
const APP_FAULT = Symbol.for('@nexus/auth:app-fault');

/** Marks a 4xx as the app's own mistake. Whoever catches it sees its status, but a client gets 500. */
export function blameApp(error: unknown): unknown {
  if (error instanceof NexusError && error.status < 500)
    Object.defineProperty(error, APP_FAULT, { value: true });
  return error;
}

export const isAppFault = (error: unknown): error is NexusError =>
  error instanceof NexusError && APP_FAULT in error;
