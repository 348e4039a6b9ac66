import type { LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { Heading } from './heading';

interface EmptyStateProps {
  icon: LucideIcon;
  title: string;
  action?: ReactNode;
  children: ReactNode;
}

export function EmptyState({ icon: Icon, title, action, children }: EmptyStateProps) {
  return (
    <div className="grid justify-items-center rounded-lg border bg-surface px-6 py-14 text-center">
      <span className="grid size-11 place-items-center rounded-full bg-accent-soft text-accent">
        <Icon className="size-5" aria-hidden />
      </span>
      <Heading below={1} className="mt-4 text-base font-semibold">
        {title}
      </Heading>
      <p className="mt-1 max-w-md text-balance text-muted">{children}</p>
      {action && <div className="mt-5">{action}</div>}
    </div>
  );
}
