import clsx from 'clsx';
import { Ellipsis } from 'lucide-react';
import { useText } from '@/components/host/text';
import { Button, type ButtonProps } from './button';
import { Menu, MenuItem } from './menu';

interface ActionButtonsProps<Action> extends Pick<ButtonProps, 'size'> {
  /** The name of what is acted on, for screen readers. */
  subject: string;
  actions: Action[];
  /** The actions that get a button of their own. The rest go in a menu. */
  prominent: Action[];
  onChoose: (action: Action) => void;
}

export function ActionButtons<Action extends string>(props: ActionButtonsProps<Action>) {
  const t = useText();
  const { subject, actions, prominent, onChoose, size } = props;
  const buttons = actions.filter((action) => prominent.includes(action));
  const items = actions.filter((action) => !prominent.includes(action));
  return (
    <div className="flex justify-end gap-2">
      {buttons.map((action) => (
        <Button
          key={action}
          size={size}
          aria-label={`${t(action)} ${subject}`}
          onClick={() => onChoose(action)}
        >
          {t(action)}
        </Button>
      ))}
      <Menu
        trigger={
          <Button size={size} aria-label={t('More actions for {subject}', { subject })}>
            <Ellipsis aria-hidden />
          </Button>
        }
      >
        {items.map((action) => (
          <MenuItem
            key={action}
            className={clsx(['Delete', 'Erase'].includes(action) && 'text-danger')}
            onSelect={() => onChoose(action)}
          >
            {t(action)}
          </MenuItem>
        ))}
      </Menu>
    </div>
  );
}
