import { NexusError } from '../base/errors';

/** Longer, and a refusal's headers could outgrow the 4 KiB that nginx allows them by default. */
const MAX_SCOPE_LIST = 1024;

const challenge = (details = '') => `Bearer realm="api"${details}, ApiKey realm="api"`;

/** A 401's `WWW-Authenticate`. As RFC 6750 asks, a caller who presented nothing is told of no error. */
export const tokenChallenge = (presented: boolean) => challenge(presented ? ', error="invalid_token"' : '');

const toScopeToken = (scope: string) => scope.toWellFormed().replace(/[^!#-[\]-~]+/g, encodeURIComponent);

export function scopeChallenge(scopes: readonly string[]): string {
  const list = scopes.map(toScopeToken).join(' ');
  return challenge(`, error="insufficient_scope"${list.length > MAX_SCOPE_LIST ? '' : `, scope="${list}"`}`);
}

/** A 401 for a caller who is not a key: a person or an operator. */
export const unauthenticated = (message: string, presented: boolean) =>
  Object.assign(new NexusError(401, 'UNAUTHENTICATED', message), { presented });

export const challengeFor = (error: NexusError) =>
  tokenChallenge('presented' in error && error.presented === true);
