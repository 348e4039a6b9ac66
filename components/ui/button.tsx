'use client';

import clsx from 'clsx';
import { LoaderCircle } from 'lucide-react';
import { type ComponentPropsWithoutRef, forwardRef } from 'react';

const VARIANTS = {
  primary: 'bg-accent text-on-accent shadow-xs hover:bg-accent/90',
  secondary: 'border bg-surface shadow-xs hover:bg-subtle',
  danger: 'bg-danger text-on-solid shadow-xs hover:bg-danger/90',
  ghost: 'text-muted hover:bg-subtle hover:text-ink',
};

export interface ButtonProps extends ComponentPropsWithoutRef<'button'> {
  variant?: keyof typeof VARIANTS;
  size?: 'normal' | 'small';
  /** Shows a spinner and ignores presses. Unlike `disabled`, it keeps the keyboard's focus. */
  busy?: boolean;
}

// forwardRef, since a host may be on React 18.
export const Button = forwardRef<HTMLButtonElement, ButtonProps>(function Button(
  { variant = 'secondary', size = 'normal', busy, className, children, onClick, ...props },
  ref,
) {
  return (
    <button
      ref={ref}
      type="button"
      aria-disabled={busy || undefined}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      className={clsx(
        'inline-flex items-center justify-center gap-1.5 rounded-md font-medium whitespace-nowrap motion-safe:transition-colors disabled:opacity-50 [&_svg]:size-4 [&_svg]:shrink-0',
        size === 'small' ? 'h-8 px-2.5' : 'h-9 px-3.5',
        VARIANTS[variant],
        className,
      )}
      {...props}
    >
      {busy && <LoaderCircle className="motion-safe:animate-spin" aria-hidden />}
      {children}
    </button>
  );
});
