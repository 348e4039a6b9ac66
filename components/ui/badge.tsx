import clsx from 'clsx';
import type { ComponentProps } from 'react';
import { TONES, type Tone } from './tones';

export function Badge({ tone = 'neutral', className, ...props }: ComponentProps<'span'> & { tone?: Tone }) {
  return (
    <span
      className={clsx(
        'inline-block max-w-full truncate rounded-sm px-1.5 py-0.5 align-middle text-xs font-medium',
        TONES[tone],
        className,
      )}
      {...props}
    />
  );
}

export function EnabledBadge({ enabled }: { enabled: boolean }) {
  return <Badge tone={enabled ? 'success' : 'warning'}>{enabled ? 'Enabled' : 'Disabled'}</Badge>;
}
