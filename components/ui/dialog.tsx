import clsx from 'clsx';
import { Dialog as Primitive } from 'radix-ui';
import { useState, type ReactNode } from 'react';
import { Layer } from './layer';

export interface DialogProps {
  title: string;
  description: ReactNode;
  /** Called on Escape. Without it, only the dialog's own buttons close it. */
  onDismiss?: () => void;
  role?: 'dialog' | 'alertdialog';
  children: ReactNode;
}

/** What had the focus before any dialog did. One dialog can follow another, and a menu's items are gone by then. */
let opener: Element | null = null;

function rememberOpener() {
  const focused = document.activeElement;
  if (focused === document.body || focused?.closest('[popover] [role$=dialog]')) return;
  const menuButton = focused?.closest('[role=menu]')?.getAttribute('aria-labelledby');
  opener = menuButton ? document.getElementById(menuButton) : focused;
}

function returnFocus(event: Event) {
  event.preventDefault();
  if (opener instanceof HTMLElement && !document.querySelector('[popover] [role$=dialog]')) opener.focus();
}

/** A modal that is open while it is rendered. A click outside never closes it, so nothing in it is lost. */
export function Dialog({ title, description, onDismiss, role = 'dialog', children }: DialogProps) {
  useState(rememberOpener);
  return (
    <Primitive.Root open onOpenChange={onDismiss}>
      <Layer>
        <Primitive.Overlay className="fixed inset-0 flex items-start justify-center scroll-pb-24 overflow-y-auto bg-scrim p-3 sm:py-[6vh]">
          <Primitive.Content
            role={role}
            onInteractOutside={(event) => event.preventDefault()}
            onCloseAutoFocus={returnFocus}
            className={clsx(
              'grid w-full grid-cols-1 gap-5 rounded-xl border bg-surface p-5 shadow-xl outline-none sm:p-6',
              role === 'alertdialog' ? 'max-w-md' : 'max-w-xl',
            )}
          >
            <div className="wrap-anywhere">
              <Primitive.Title className="text-lg font-semibold tracking-tight">{title}</Primitive.Title>
              <Primitive.Description className="mt-1 text-muted">{description}</Primitive.Description>
            </div>
            {children}
          </Primitive.Content>
        </Primitive.Overlay>
      </Layer>
    </Primitive.Root>
  );
}

export function DialogActions({ children }: { children: ReactNode }) {
  return <div className="flex justify-end gap-2">{children}</div>;
}
