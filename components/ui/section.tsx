import type { ReactNode } from 'react';
import { Heading } from './heading';

interface SectionProps {
  title: string;
  description?: ReactNode;
  action?: ReactNode;
  children: ReactNode;
}

export function Section({ title, description, action, children }: SectionProps) {
  return (
    <section aria-label={title} className="mt-2 grid grid-cols-1 content-start gap-3">
      <div className="flex flex-wrap items-center justify-between gap-x-6 gap-y-2">
        <div className="min-w-0">
          <Heading below={1} className="text-base font-semibold wrap-anywhere">
            {title}
          </Heading>
          {description && <p className="text-muted wrap-anywhere">{description}</p>}
        </div>
        {action}
      </div>
      {children}
    </section>
  );
}

/** Stands where a table would, when there are no rows. */
export function NoRows({ children }: { children: ReactNode }) {
  return <p className="card px-4 py-8 text-center text-muted">{children}</p>;
}
