import { ActionButtons } from '@/components/ui/action-buttons';
import type { ButtonProps } from '@/components/ui/button';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { hasEnded } from './key-badges';
import type { KeyAction, KeyIntent } from './key-dialogs';

function possibleActions(apiKey: ApiKey): KeyAction[] {
  if (hasEnded(apiKey)) return ['Delete'];
  const { status, rotated_to } = apiKey;
  const rotate: KeyAction[] = rotated_to ? [] : ['Rotate'];
  return ['Edit', ...rotate, status === 'active' ? 'Disable' : 'Enable', 'Revoke', 'Delete'];
}

interface KeyActionsProps extends Pick<ButtonProps, 'size'> {
  apiKey: ApiKey;
  prominent: KeyAction[];
  onChoose: (intent: KeyIntent) => void;
}

export function KeyActions({ apiKey, onChoose, ...layout }: KeyActionsProps) {
  return (
    <ActionButtons
      {...layout}
      subject={apiKey.name}
      actions={possibleActions(apiKey)}
      onChoose={(action) => onChoose({ action, apiKey })}
    />
  );
}
