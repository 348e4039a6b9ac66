import type { ReactNode } from 'react';

export function Facts({ children }: { children: ReactNode }) {
  return <dl className="card grid grid-cols-2 gap-x-6 gap-y-4 p-4 @2xl:grid-cols-4 @2xl:p-5">{children}</dl>;
}

export function Fact({ label, span, children }: { label: string; span?: string; children: ReactNode }) {
  return (
    <div className={span}>
      <dt className="mb-0.5 text-xs text-muted">{label}</dt>
      <dd className="wrap-anywhere [&_time]:whitespace-normal">{children}</dd>
    </div>
  );
}
