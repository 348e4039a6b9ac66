'use client';

import {
  ArrowLeftRight,
  BookOpen,
  Building2,
  ChartColumn,
  Gauge,
  KeyRound,
  Layers,
  ScrollText,
  ShieldCheck,
  Tags,
  Users,
  Webhook,
} from 'lucide-react';
import Link from 'next/link';
import { usePathname } from 'next/navigation';

const SECTIONS = [
  { href: '/overview', label: 'Overview', icon: ChartColumn },
  { href: '/api-keys', label: 'API keys', icon: KeyRound },
  { href: '/requests', label: 'Requests', icon: ArrowLeftRight },
  { href: '/usage', label: 'Usage', icon: Gauge },
  { href: '/orgs', label: 'Organizations', icon: Building2 },
  { href: '/webhooks', label: 'Webhooks', icon: Webhook },
  { href: '/admin/api-keys', label: 'All keys', icon: ShieldCheck },
  { href: '/admin/owners', label: 'Owners', icon: Users },
  { href: '/admin/plans', label: 'Plans', icon: Layers },
  { href: '/admin/scopes', label: 'Scopes', icon: Tags },
  { href: '/admin/audit-logs', label: 'Audit log', icon: ScrollText },
  { href: '/audit-logs', label: 'Audit log', icon: ScrollText },
  { href: '/docs', label: 'API reference', icon: BookOpen },
];

export function Navigation({ admin }: { admin: boolean }) {
  const pathname = usePathname();
  // An admin has one tab for both audit logs.
  const path = admin && pathname === '/audit-logs' ? '/admin/audit-logs' : pathname;
  const sections = SECTIONS.filter(({ href }) =>
    admin ? href !== '/audit-logs' : !href.startsWith('/admin/'),
  );
  return (
    <nav aria-label="Main" className="-mx-1.5 -mb-px flex flex-wrap sm:-mx-2 xl:gap-x-2">
      {sections.map(({ href, label, icon: Icon }) => (
        <Link
          key={href}
          href={href}
          prefetch={false}
          aria-current={path === href || path.startsWith(`${href}/`) ? 'page' : undefined}
          className="flex items-center gap-2 border-b-2 border-transparent px-1.5 py-2.5 sm:px-2 font-medium whitespace-nowrap text-muted -outline-offset-2 hover:text-ink aria-[current]:border-accent aria-[current]:text-ink"
        >
          {/* An admin has too many tabs for one line with them. */}
          {!admin && <Icon className="size-4 max-sm:hidden" aria-hidden />}
          {label}
        </Link>
      ))}
    </nav>
  );
}
