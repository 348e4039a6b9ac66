import Link from 'next/link';
import type { ReactNode } from 'react';
import { Logo } from './logo';

interface CardPageProps {
  title: string;
  description?: string;
  /** A link under the card, and what is said before it. */
  footer?: { lead?: string; label: string; href: string; replace?: boolean };
  children: ReactNode;
}

/** A page that stands outside the dashboard: signing in, an error. */
export function CardPage({ title, description, footer, children }: CardPageProps) {
  return (
    <main className="mx-auto grid max-w-104 grid-cols-1 gap-6 px-4 pt-[12vh] pb-12">
      <div className="justify-self-center">
        <Logo />
      </div>
      <div className="grid grid-cols-1 gap-5 rounded-xl border bg-surface p-6 shadow-xs sm:p-8">
        <div>
          <h1 className="text-xl font-semibold tracking-tight">{title}</h1>
          {description && <p className="mt-1 text-muted">{description}</p>}
        </div>
        {children}
      </div>
      {footer && (
        <p className="text-center text-muted">
          {footer.lead}{' '}
          <Link href={footer.href} replace={footer.replace} className="link">
            {footer.label}
          </Link>
        </p>
      )}
    </main>
  );
}
