import Link from 'next/link';
import type { ReactNode } from 'react';
import { viewerIsAdmin } from '@/components/auth/guards';
import { AccountMenu } from '@/components/shell/account-menu';
import { DashboardHost } from '@/components/shell/dashboard-host';
import { Logo } from '@/components/shell/logo';
import { Navigation } from '@/components/shell/navigation';
import { getViewer } from '@/components/auth/viewer';

export default async function DashboardLayout({ children }: { children: ReactNode }) {
  const viewer = await getViewer();
  // With Postgres down, the page inside says so.
  const admin = await viewerIsAdmin().catch(() => false);
  return (
    <DashboardHost>
      <a
        href="#main"
        className="link absolute top-2 left-2 -translate-y-20 bg-surface p-2 focus:translate-y-0"
      >
        Skip to content
      </a>
      <div className="grid min-h-dvh grid-cols-1 grid-rows-[auto_auto_1fr] lg:grid-cols-[12rem_minmax(0,1fr)] lg:grid-rows-[auto_1fr]">
        <header className="col-span-full flex h-14 items-center justify-between gap-4 border-b bg-surface px-4 sm:px-6">
          <Logo />
          {viewer.state === 'signed-out' ? (
            <Link href="/login" className="link">
              Sign in
            </Link>
          ) : (
            <AccountMenu email={'email' in viewer ? viewer.email : undefined} />
          )}
        </header>
        <Navigation admin={admin} />
        <main
          id="main"
          className="@container mx-auto grid w-full max-w-6xl grid-cols-1 content-start gap-5 px-4 py-6 sm:px-6 lg:py-8"
        >
          {children}
        </main>
      </div>
    </DashboardHost>
  );
}
