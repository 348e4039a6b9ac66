import { type ReactNode, useState } from 'react';
import { BARE_HOST, type Host, type TextOverrides } from '@/components/host/host';
import { HostProvider } from '@/components/host/provider';

export interface Connection {
  /** The `basePath` of `nexus.handlers()`. */
  api: string;
  /** Sent with every request, and so given to `authorize` as `asked`. */
  owner?: string;
  /** Takes the place of `fetch`, for an app whose session is in a header rather than a cookie. */
  fetch?: typeof fetch;
}

export interface Wording {
  /** Replaces or translates any text. `@nexus/auth/react/text.json` lists them. */
  text?: TextOverrides;
  /** For dates and numbers. The default is the browser's. */
  locale?: string;
}

type MountedProps = Connection & Partial<Host> & { children: ReactNode };

function Mounted({ api, owner, children, ...rest }: MountedProps) {
  const [values, setValues] = useState<Record<string, string | undefined>>({});
  const filters: Host['filters'] = {
    get: (name) => values[name],
    set: (changes) => setValues((before) => ({ ...before, ...changes })),
  };
  const host = { ...BARE_HOST, ...rest, api: api.replace(/\/+$/, ''), mounted: { owner }, filters };
  return <HostProvider host={host}>{children}</HostProvider>;
}

/** Starts afresh for another owner, so that nothing of the last one's stays on screen. */
export function MountedHost(props: MountedProps) {
  return <Mounted key={`${props.api} ${props.owner}`} {...props} />;
}

/** The props of `<KeysProvider>`. */
export interface KeysProviderProps extends Connection {
  children: ReactNode;
}

/**
 * Gives the hooks their address and a cache. It renders nothing of its own, and needs no stylesheet.
 *
 * @example
 * <KeysProvider api="/api/nexus" owner={`tenant:${team.id}`}>
 *   <MyKeyList />
 * </KeysProvider>
 */
export function KeysProvider(props: KeysProviderProps) {
  return <MountedHost {...props} />;
}
