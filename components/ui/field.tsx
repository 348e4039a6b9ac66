'use client';

import clsx from 'clsx';
import { ChevronDown } from 'lucide-react';
import { createContext, useContext, useId, type ComponentProps, type ReactNode } from 'react';

interface FieldProps {
  label: string;
  hint?: ReactNode;
  error?: string;
  children: ReactNode;
}

const ControlProps = createContext({});

function Note({ id, hint, error }: Pick<FieldProps, 'hint' | 'error'> & { id: string }) {
  if (!error && !hint) return null;
  return (
    <p
      id={id}
      role={error ? 'alert' : undefined}
      className={clsx('mt-1.5 text-xs wrap-anywhere', error ? 'text-danger' : 'text-muted')}
    >
      {error ?? hint}
    </p>
  );
}

/** Ties a label, a hint and an error to the `Input` or `Select` inside it. */
export function Field({ label, children, ...note }: FieldProps) {
  const id = useId();
  const noteId = `${id}-note`;
  const control = {
    id,
    'aria-invalid': Boolean(note.error),
    'aria-describedby': note.error || note.hint ? noteId : undefined,
  };
  return (
    <div>
      <label htmlFor={id} className="mb-1.5 block font-medium">
        {label}
      </label>
      <ControlProps.Provider value={control}>{children}</ControlProps.Provider>
      <Note id={noteId} {...note} />
    </div>
  );
}

/** A `Field` for several `Choice`s. */
export function FieldGroup({ label, children, ...note }: FieldProps) {
  const id = useId();
  return (
    <fieldset className="min-w-0" aria-describedby={note.error || note.hint ? id : undefined}>
      <legend className="mb-1.5 font-medium">{label}</legend>
      {children}
      <Note id={id} {...note} />
    </fieldset>
  );
}

// 16px on phones: iOS zooms in on any smaller field.
const CONTROL =
  'w-full rounded-md border border-control bg-surface px-3 text-base -outline-offset-1 placeholder:text-muted aria-invalid:border-danger sm:text-sm';

export function Input({ className, ...props }: ComponentProps<'input'>) {
  return <input {...useContext(ControlProps)} className={clsx(CONTROL, 'h-9', className)} {...props} />;
}

export function Select({ className, ...props }: ComponentProps<'select'>) {
  return (
    <div className="relative">
      <select
        {...useContext(ControlProps)}
        className={clsx(CONTROL, 'h-9 appearance-none truncate pr-8', className)}
        {...props}
      />
      <ChevronDown className="pointer-events-none absolute top-2.5 right-2.5 size-4 text-muted" aria-hidden />
    </div>
  );
}

export function Textarea(props: ComponentProps<'textarea'>) {
  const className = clsx(CONTROL, 'block field-sizing-content max-h-64 min-h-16 py-2 font-mono');
  return <textarea {...useContext(ControlProps)} className={className} spellCheck={false} {...props} />;
}

interface ChoiceProps extends ComponentProps<'input'> {
  type: 'checkbox' | 'radio';
  label: ReactNode;
  description?: string;
}

export function Choice({ label, description, ...props }: ChoiceProps) {
  const id = useId();
  return (
    <label className="flex items-start gap-2.5 rounded-md border px-3 py-2 has-checked:border-accent has-checked:bg-accent-soft has-enabled:cursor-pointer has-disabled:opacity-60">
      <input
        aria-labelledby={id}
        aria-describedby={`${id}-description`}
        className="mt-0.5 size-4 shrink-0 accent-accent"
        {...props}
      />
      <span className="min-w-0 wrap-anywhere">
        <span id={id} className="block font-medium">
          {label}
        </span>
        <span id={`${id}-description`} className="block text-xs text-muted">
          {description}
        </span>
      </span>
    </label>
  );
}
