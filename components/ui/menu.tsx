import clsx from 'clsx';
import { DropdownMenu } from 'radix-ui';
import { type ComponentProps, type ReactElement, type ReactNode, useState } from 'react';
import { Layer } from './layer';

export function Menu({ trigger, children }: { trigger: ReactElement; children: ReactNode }) {
  const [open, setOpen] = useState(false);
  return (
    <DropdownMenu.Root modal={false} open={open} onOpenChange={setOpen}>
      <DropdownMenu.Trigger asChild>{trigger}</DropdownMenu.Trigger>
      {open && (
        <Layer>
          <DropdownMenu.Content
            // An item may have opened a dialog, which keeps the focus.
            onCloseAutoFocus={(event) =>
              document.querySelector('[popover] [role$=dialog]') && event.preventDefault()
            }
            align="end"
            sideOffset={4}
            collisionPadding={8}
            className="min-w-44 rounded-lg border bg-surface p-1 shadow-lg outline-none"
          >
            {children}
          </DropdownMenu.Content>
        </Layer>
      )}
    </DropdownMenu.Root>
  );
}

export function MenuItem({ className, ...props }: ComponentProps<typeof DropdownMenu.Item>) {
  return (
    <DropdownMenu.Item
      className={clsx(
        'flex cursor-pointer items-center gap-2 rounded-md px-2.5 py-2 -outline-offset-2 data-highlighted:bg-subtle [&_svg]:size-4',
        className,
      )}
      {...props}
    />
  );
}
