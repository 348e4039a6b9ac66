import { forwardRef, type KeyboardEvent, type MouseEvent, type ReactNode } from 'react';

interface FormProps {
  className?: string;
  /** Called when every field is valid. */
  onSubmit: () => void;
  children: ReactNode;
}

const SUBMIT = '[type=submit]';

function submitOnEnter(event: KeyboardEvent<HTMLElement>) {
  // Safari reports the Enter that ends a composition only by this code.
  const composing = event.nativeEvent.isComposing || event.keyCode === 229;
  if (event.key !== 'Enter' || composing || !(event.target instanceof HTMLInputElement)) return;
  event.preventDefault();
  event.currentTarget.querySelector<HTMLElement>(SUBMIT)?.click();
}

function reportValidity(form: HTMLElement): boolean {
  const invalid = form.querySelector<HTMLInputElement>(':is(input, select, textarea):invalid');
  invalid?.closest('details')?.setAttribute('open', '');
  return invalid?.reportValidity() ?? true;
}

/** Acts as a `<form>` does. It is not one, because it may be inside the host's, and forms cannot nest. */
export const Form = forwardRef<HTMLDivElement, FormProps>(function Form({ onSubmit, ...props }, ref) {
  function submitOnClick(event: MouseEvent<HTMLElement>) {
    const pressed = !event.isDefaultPrevented() && (event.target as Element).closest(SUBMIT);
    if (pressed && reportValidity(event.currentTarget)) onSubmit();
  }
  return <div ref={ref} onKeyDown={submitOnEnter} onClick={submitOnClick} {...props} />;
});
