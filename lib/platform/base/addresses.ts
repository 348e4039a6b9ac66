import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

/** An address in its one canonical spelling, IPv4-mapped IPv6 as IPv4. Null if it is not an address. */
export function normalizeAddress(text: string): string | null {
  const plain = text.startsWith('::ffff:') && isIP(text.slice(7)) === 4 ? text.slice(7) : text;
  // Node's check first: ipaddr.js also takes octal, hex and short forms, which people do not mean.
  const version = isIP(plain);
  if (version === 4) return plain;
  const bare = plain.replace(/%.*/, '');
  return version === 6 && ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : null;
}

function parseRange(text: string): Range | null {
  const [, host = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const normal = normalizeAddress(host);
  if (!normal) return null;
  const address = ipaddr.parse(normal);
  const width = address.kind() === 'ipv4' ? 32 : 128;
  const mappedBits = width === 32 && host.includes(':') ? 96 : 0;
  const bits = prefix === undefined ? width : Number(prefix) - mappedBits;
  return bits >= 0 && bits <= width ? [address, bits] : null;
}

/** An allowlist entry (an address or a CIDR range) in canonical spelling. Null if it is neither. */
export function normalizeRange(text: string): string | null {
  const range = parseRange(text);
  if (!range) return null;
  return text.includes('/') ? `${range[0].toString()}/${range[1]}` : range[0].toString();
}

/** Whether an address, or the whole of a range, lies inside one of the allowlist's entries. */
export function allowlistCovers(allowlist: string[], addressOrRange: string): boolean {
  const inner = parseRange(addressOrRange);
  if (!inner) return false;
  return allowlist.some((entry) => {
    const outer = parseRange(entry);
    return (
      outer?.[0].kind() === inner[0].kind() && outer[1] <= inner[1] && inner[0].match(outer[0], outer[1])
    );
  });
}

/** What a limit for each address counts under. One IPv6 subscriber has a whole /64 to choose from. */
export function addressBucket(ip: string | null): string {
  const address = ip && normalizeAddress(ip);
  if (!address) return 'unknown';
  return address.includes(':')
    ? `${ipaddr.IPv6.networkAddressFromCIDR(`${address}/64`).toString()}/64`
    : address;
}
