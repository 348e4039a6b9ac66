import type { ReactNode } from 'react';

function raise(element: HTMLDivElement | null) {
  if (element?.isConnected && 'showPopover' in element) element.showPopover();
}

/**
 * Lifts a dialog or menu into the browser's top layer, above whatever clips or covers its place. Unlike a portal it
 * stays in that place in the document, and so keeps the font and the theme of the host there.
 */
export function Layer({ children }: { children: ReactNode }) {
  return (
    <div
      ref={raise}
      popover="manual"
      className="fixed z-50 size-0 overflow-visible text-left font-normal whitespace-normal text-ink"
    >
      {children}
    </div>
  );
}
