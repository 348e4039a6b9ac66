'use client';

import { useEffect, useRef, type ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { Dialog, DialogActions, type DialogProps } from '@/components/ui/dialog';
import { Form } from '@/components/ui/form';
import { useTask } from '@/components/ui/use-task';
import { fieldError } from './client';
import { ErrorNotice } from './error-notice';

export type FieldErrors<Name extends string> = Partial<Record<Name, string>>;

interface FormDialogProps<Name extends string> extends Pick<DialogProps, 'title' | 'description'> {
  submitLabel: string;
  /** The request's fields whose errors `children` shows. Any other error appears above the buttons. */
  fields: readonly Name[];
  onSubmit: () => Promise<unknown>;
  onClose: () => void;
  children: (errors: FieldErrors<Name>) => ReactNode;
}

export function FormDialog<Name extends string>(props: FormDialogProps<Name>) {
  const t = useText();
  const { submitLabel, fields, onSubmit, onClose, children, ...text } = props;
  const { busy, error, run } = useTask();
  const form = useRef<HTMLDivElement>(null);
  const errors = Object.fromEntries(
    fields.map((name) => {
      const message = fieldError(error, name);
      return [name, message && t(message)];
    }),
  );

  // The field at fault may be folded away, or have scrolled out of sight on a phone.
  useEffect(() => {
    const invalid = form.current?.querySelector<HTMLElement>('[aria-invalid=true]');
    invalid?.closest('details')?.setAttribute('open', '');
    invalid?.focus();
  }, [error]);

  return (
    <Dialog onDismiss={busy ? undefined : onClose} {...text}>
      <Form ref={form} className="grid grid-cols-1 gap-5" onSubmit={() => void run(onSubmit)}>
        {children(errors as FieldErrors<Name>)}
        {/* Stays in view in a form taller than the window. The offsets undo the dialog's paddings. */}
        <div className="sticky -bottom-3 -mx-5 -mb-5 grid grid-cols-1 gap-4 rounded-b-xl border-t bg-surface px-5 py-4 sm:bottom-[-6vh] sm:-mx-6 sm:-mb-6 sm:px-6">
          {error && !Object.values(errors).some(Boolean) && <ErrorNotice error={error} />}
          <DialogActions>
            <Button onClick={onClose} disabled={busy}>
              {t('Cancel')}
            </Button>
            <Button type="submit" variant="primary" busy={busy}>
              {submitLabel}
            </Button>
          </DialogActions>
        </div>
      </Form>
    </Dialog>
  );
}
