import type { IncomingMessage } from 'node:http';
import { normalizeAddress } from '../base/addresses';
import type { HeaderReader } from './input';

const PEER_HEADER = 'x-nexus-peer';
const PEER_HEADER_IS_OURS = Symbol.for('@nexus/auth:peer-header');
const flags = globalThis as Record<symbol, unknown>;

/**
 * Passes the socket's address to route handlers, which cannot see the socket, for allowlists and the log.
 *
 * From the first call on, the header that carries it is believed. So call this for every request, or a client could
 * send that header itself.
 *
 * @example
 * createServer((request, response) => {
 *   vouchForPeer(request);
 *   handle(request, response);
 * });
 */
export function vouchForPeer(request: IncomingMessage): void {
  flags[PEER_HEADER_IS_OURS] = true;
  request.headers[PEER_HEADER] = request.socket.remoteAddress ?? '';
}

/** An address as proxies and servers report one: perhaps with a port, and IPv6 perhaps in brackets. */
export function readAddress(text: string): string | null {
  const entry = text.trim();
  const withPort = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(entry);
  return normalizeAddress(withPort?.[1] ?? withPort?.[2] ?? entry);
}

/** The client's address, or null where nothing trustworthy names it. */
export function clientAddress(headers: HeaderReader, trustedHops: number): string | null {
  if (trustedHops === 0) {
    return flags[PEER_HEADER_IS_OURS] ? normalizeAddress(headers.get(PEER_HEADER) ?? '') : null;
  }
  // Each proxy appends its own peer, so only the last `trustedHops` entries are not the client's invention.
  return readAddress(headers.get('x-forwarded-for')?.split(',').at(-trustedHops) ?? '');
}
