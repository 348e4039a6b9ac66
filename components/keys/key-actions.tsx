import clsx from 'clsx';
import { Ellipsis } from 'lucide-react';
import { Button, type ButtonProps } from '@/components/ui/button';
import { Menu, MenuItem } from '@/components/ui/menu';
import type { ApiKey } from '@/lib/keys/schemas';
import type { KeyAction, KeyIntent } from './key-dialogs';

function possibleActions({ status, rotated_to }: ApiKey): KeyAction[] {
  if (status === 'revoked' || status === 'expired') return ['Delete'];
  const rotate: KeyAction[] = rotated_to ? [] : ['Rotate'];
  return ['Edit', ...rotate, status === 'active' ? 'Disable' : 'Enable', 'Revoke', 'Delete'];
}

interface KeyActionsProps extends Pick<ButtonProps, 'size'> {
  apiKey: ApiKey;
  /** The actions that get a button of their own. The rest go in a menu. */
  prominent: KeyAction[];
  onChoose: (intent: KeyIntent) => void;
}

export function KeyActions({ apiKey, prominent, onChoose, size }: KeyActionsProps) {
  const actions = possibleActions(apiKey);
  const buttons = actions.filter((action) => prominent.includes(action));
  const items = actions.filter((action) => !prominent.includes(action));
  return (
    <div className="flex justify-end gap-2">
      {buttons.map((action) => (
        <Button
          key={action}
          size={size}
          aria-label={`${action} ${apiKey.name}`}
          onClick={() => onChoose({ action, apiKey })}
        >
          {action}
        </Button>
      ))}
      <Menu
        trigger={
          <Button size={size} aria-label={`More actions for ${apiKey.name}`}>
            <Ellipsis aria-hidden />
          </Button>
        }
      >
        {items.map((action) => (
          <MenuItem
            key={action}
            className={clsx(action === 'Delete' && 'text-danger')}
            onSelect={() => onChoose({ action, apiKey })}
          >
            {action}
          </MenuItem>
        ))}
      </Menu>
    </div>
  );
}
