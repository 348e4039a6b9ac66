import type { ReactNode } from 'react';
import { Heading } from './heading';

export function PageHeader({
  title,
  description,
  action,
}: {
  title: string;
  description?: ReactNode;
  action?: ReactNode;
}) {
  return (
    <div className="flex flex-wrap items-start justify-between gap-x-6 gap-y-3">
      <div className="min-w-0 flex-[1_1_20rem]">
        <Heading className="text-title font-semibold tracking-tight wrap-anywhere">
          <bdi>{title}</bdi>
        </Heading>
        {description && <div className="mt-1 text-muted">{description}</div>}
      </div>
      {action}
    </div>
  );
}
