import { createElement, type ComponentProps, type ReactNode } from 'react';
import { HostContext, useHost } from '@/components/host/host';

/** A heading `below` levels under the view's title, whose own level is the host's to say. */
export function Heading({ below = 0, ...props }: ComponentProps<'h2'> & { below?: number }) {
  return createElement(`h${Math.min(6, useHost().headingLevel + below)}`, props);
}

/** For a whole view that stands as a section of another, with a section's title. */
export function Subview({ children }: { children: ReactNode }) {
  const host = useHost();
  return (
    <HostContext.Provider value={{ ...host, headingLevel: host.headingLevel + 1 }}>
      <div className="mt-2 grid grid-cols-1 gap-3 [--text-title:var(--text-base)]">{children}</div>
    </HostContext.Provider>
  );
}
