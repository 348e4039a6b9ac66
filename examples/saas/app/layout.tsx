import Link from 'next/link';
import type { ReactNode } from 'react';
import './styles.css';

export const metadata = { title: 'Workbench', icons: 'data:,' };
export const dynamic = 'force-dynamic';

export default function Layout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <body>
        <header>
          <Link href="/">Workbench</Link>
        </header>
        <main>{children}</main>
      </body>
    </html>
  );
}
