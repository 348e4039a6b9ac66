import { useText } from '@/components/host/text';
import { Button } from './button';
import { Dialog, DialogActions, type DialogProps } from './dialog';
import { Notice } from './notice';

interface SecretDialogProps extends Pick<DialogProps, 'title' | 'description' | 'children'> {
  warning: string;
  onDone: () => void;
}

/**
 * The only time that a secret is on screen. Its Copy button comes first and so takes the focus: a second
 * press of Enter keeps the secret rather than losing it.
 */
export function SecretDialog({ warning, onDone, children, ...text }: SecretDialogProps) {
  const t = useText();
  return (
    <Dialog {...text}>
      <Notice tone="warning">{warning}</Notice>
      {children}
      <DialogActions>
        <Button variant="primary" onClick={onDone}>
          {t('Done')}
        </Button>
      </DialogActions>
    </Dialog>
  );
}
