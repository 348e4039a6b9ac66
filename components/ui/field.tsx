import clsx from 'clsx';
import { ChevronDown } from 'lucide-react';
import { createContext, useContext, useId, type ComponentProps, type ReactNode } from 'react';

interface FieldProps {
  label: string;
  hint?: ReactNode;
  error?: string;
  /** The request's field whose error it shows, inside a `FormDialog`. */
  name?: string;
  children: ReactNode;
}

const ControlProps = createContext({});

/** What the API said of each field. `onShown` lets a form know that it need not say so itself. */
export const FieldErrors = createContext<{ of?: (name: string) => string | undefined; onShown?: () => void }>(
  {},
);

export function useFieldError(name?: string) {
  const errors = useContext(FieldErrors);
  return name && errors.of?.(name);
}

function Note({ id, hint, error }: Pick<FieldProps, 'hint' | 'error'> & { id: string }) {
  const { onShown } = useContext(FieldErrors);
  if (!error && !hint) return null;
  return (
    <p
      id={id}
      ref={error ? onShown : undefined}
      role={error ? 'alert' : undefined}
      className={clsx('mt-1.5 text-xs wrap-anywhere', error ? 'text-danger' : 'text-muted')}
    >
      {error ?? hint}
    </p>
  );
}

/** Ties a label, a hint and an error to the `Input` or `Select` inside it. */
export function Field({ label, name, children, ...note }: FieldProps) {
  const error = useFieldError(name) ?? note.error;
  const id = useId();
  const noteId = `${id}-note`;
  const control = {
    id,
    'aria-invalid': Boolean(error),
    'aria-describedby': error || note.hint ? noteId : undefined,
  };
  return (
    <div>
      <label htmlFor={id} className="mb-1.5 block font-medium">
        {label}
      </label>
      <ControlProps.Provider value={control}>{children}</ControlProps.Provider>
      <Note id={noteId} hint={note.hint} error={error} />
    </div>
  );
}

/** A `Field` for several `Choice`s. */
export function FieldGroup({ label, name, hint, children }: Omit<FieldProps, 'error'>) {
  const error = useFieldError(name);
  const id = useId();
  return (
    <fieldset className="min-w-0" aria-describedby={error || hint ? id : undefined}>
      <legend className="mb-1.5 font-medium">{label}</legend>
      {children}
      <Note id={id} hint={hint} error={error} />
    </fieldset>
  );
}

// 16px on phones: iOS zooms in on any smaller field.
const CONTROL =
  'w-full rounded-md border border-control bg-surface px-3 text-base -outline-offset-1 placeholder:text-muted aria-invalid:border-danger sm:text-sm';

/** Hears a control's new value, where `onChange` would hear the event. */
type WithValue<Props> = Omit<Props, 'onChange'> & { onValue?: (value: string) => void };

function useControl<Props extends WithValue<object>>({ onValue, ...props }: Props) {
  const onChange = ({ target }: { target: { value: string } }) => onValue?.(target.value);
  return { ...useContext(ControlProps), onChange, ...props };
}

export function Input({ className, ...props }: WithValue<ComponentProps<'input'>>) {
  return <input {...useControl(props)} className={clsx(CONTROL, 'h-9', className)} />;
}

/** `options` are pairs of a value and its label. */
export function Select({ options, ...props }: WithValue<ComponentProps<'select'>> & { options: string[][] }) {
  return (
    <div className="relative">
      <select {...useControl(props)} className={clsx(CONTROL, 'h-9 appearance-none truncate pr-8')}>
        {options.map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <ChevronDown className="pointer-events-none absolute top-2.5 right-2.5 size-4 text-muted" aria-hidden />
    </div>
  );
}

export function Textarea(props: WithValue<ComponentProps<'textarea'>>) {
  const className = clsx(CONTROL, 'block field-sizing-content max-h-64 min-h-16 py-2 font-mono');
  return <textarea {...useControl(props)} className={className} spellCheck={false} />;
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
