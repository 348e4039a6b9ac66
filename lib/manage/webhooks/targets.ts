import { Resolver } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { allowlistCovers, normalizeAddress } from '../../platform/base/addresses';

const LOCALHOST = /(^|\.)localhost\.?$/;
const REFUSAL = 'is a private, loopback or link-local address, which WEBHOOK_ALLOW_PRIVATE does not allow';

/** Whether a webhook may go to an address: one on the public internet, or in a range that the operator allows. */
export function isAllowedTarget(text: string, allowed: string[]): boolean {
  const address = normalizeAddress(text);
  if (!address) return false;
  const parsed = ipaddr.parse(address);
  // Outside 2000::/3 there is no public IPv6, but there are more ways of wrapping an IPv4 address.
  const isPublic =
    parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || allowlistCovers(['2000::/3'], address));
  return isPublic || allowlistCovers(allowed, address);
}

/** Why a URL is refused without resolving its host, if it is. A socket does not look up a literal address. */
export function literalRefusal({ hostname }: URL, allowed: string[]): string | undefined {
  const address = LOCALHOST.test(hostname) ? '127.0.0.1' : normalizeAddress(hostname.replace(/^\[|\]$/g, ''));
  return address && !isAllowedTarget(address, allowed) ? REFUSAL : undefined;
}

/**
 * Not `dns.lookup`, whose few threads the whole process shares: one owner's silent name server would hold up
 * every other webhook, and new connections to Postgres too.
 */
async function resolveHost(hostname: string): Promise<string[]> {
  if (LOCALHOST.test(hostname)) return ['127.0.0.1'];
  const resolver = new Resolver({ timeout: 2000, tries: 2 });
  const answers = await Promise.allSettled([resolver.resolve4(hostname), resolver.resolve6(hostname)]);
  const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (addresses.length === 0) throw new Error('The host has no address in DNS');
  return addresses;
}

/** A socket's own lookup, so that the address that is judged is the one that it connects to. */
export const lookUpAllowed =
  (allowed: string[]): LookupFunction =>
  (hostname, options, done) => {
    resolveHost(hostname).then(
      (resolved) => {
        const usable = resolved
          .filter((address) => isAllowedTarget(address, allowed))
          .map((address) => ({ address, family: isIP(address) }));
        if (!usable[0]) done(new Error(`The host ${REFUSAL}`), []);
        else if (options.all) done(null, usable);
        else done(null, usable[0].address, usable[0].family);
      },
      (error: Error) => done(error, []),
    );
  };
