import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { allowlistCovers, normalizeAddress } from '../addresses';
import { getConfig } from '../config';

const REFUSAL = 'is a private, loopback or link-local address, which WEBHOOK_ALLOW_PRIVATE does not allow';

/** Whether a webhook may go to an address: one on the public internet, or in a range that the operator allows. */
export function isAllowedTarget(text: string, allowed = getConfig().WEBHOOK_ALLOW_PRIVATE): boolean {
  const address = normalizeAddress(text);
  if (!address) return false;
  const parsed = ipaddr.parse(address);
  // Outside 2000::/3 there is no public IPv6, but there are more ways of wrapping an IPv4 address.
  const isPublic =
    parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || allowlistCovers(['2000::/3'], address));
  return isPublic || allowlistCovers(allowed, address);
}

/** Why a URL is refused without resolving its host, if it is. A socket does not look up a literal address. */
export function literalRefusal({ hostname }: URL): string | undefined {
  const address = /(^|\.)localhost\.?$/.test(hostname)
    ? '127.0.0.1'
    : normalizeAddress(hostname.replace(/^\[|\]$/g, ''));
  return address && !isAllowedTarget(address) ? REFUSAL : undefined;
}

/** A socket's own lookup, so that the address that is judged is the one that it connects to. */
export const lookUpAllowed: LookupFunction = (hostname, options, done) => {
  lookup(hostname, { ...options, all: true }, (error, resolved) => {
    const allowed = error ? [] : resolved.filter(({ address }) => isAllowedTarget(address));
    if (!allowed[0]) done(error ?? new Error(`The host ${REFUSAL}`), []);
    else if (options.all) done(null, allowed);
    else done(null, allowed[0].address, allowed[0].family);
  });
};
