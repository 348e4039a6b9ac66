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

/** A page with both addresses shows an admin everyone's, so for an admin it is in the admin's group. */
const PAGES = [
  { label: 'Overview', icon: ChartColumn, yours: '/overview', admins: '/overview' },
  { label: 'API keys', icon: KeyRound, yours: '/api-keys' },
  { label: 'Requests', icon: ArrowLeftRight, yours: '/requests', admins: '/requests' },
  { label: 'Usage', icon: Gauge, yours: '/usage' },
  { label: 'Organizations', icon: Building2, yours: '/orgs' },
  { label: 'Webhooks', icon: Webhook, yours: '/webhooks' },
  { label: 'All keys', icon: ShieldCheck, admins: '/admin/api-keys' },
  { label: 'Owners', icon: Users, admins: '/admin/owners' },
  { label: 'Plans', icon: Layers, admins: '/admin/plans' },
  { label: 'Scopes', icon: Tags, admins: '/admin/scopes' },
  { label: 'Audit log', icon: ScrollText, yours: '/audit-logs', admins: '/admin/audit-logs' },
  { label: 'API reference', icon: BookOpen, yours: '/docs' },
];

function Group({ title, pages, admin }: { title: string; pages: typeof PAGES; admin: boolean }) {
  const path = `${usePathname()}/`;
  return (
    <div role="group" aria-label={title} className="flex items-baseline py-2 lg:block lg:py-3">
      {admin && <p className="w-12 shrink-0 text-xs font-semibold lg:mb-1.5 lg:px-2">{title}</p>}
      <div className="flex flex-wrap lg:grid lg:gap-0.5">
        {pages.map(({ label, icon: Icon, yours, admins }) => (
          <Link
            key={label}
            href={(admin && admins) || yours!}
            prefetch={false}
            aria-current={[yours, admins].some((href) => path.startsWith(`${href}/`)) ? 'page' : undefined}
            className="flex items-center gap-2.5 rounded-md px-2 py-1.5 font-medium whitespace-nowrap text-muted -outline-offset-2 hover:text-ink aria-[current]:bg-accent-soft aria-[current]:text-accent"
          >
            <Icon className="size-4 max-lg:hidden" aria-hidden />
            {label}
          </Link>
        ))}
      </div>
    </div>
  );
}

/** Beside the page where there is room, and above it where there is not. */
export function Navigation({ admin }: { admin: boolean }) {
  const yours = PAGES.filter((page) => page.yours && !(admin && page.admins));
  return (
    <nav aria-label="Main" className="border-b bg-surface px-4 sm:px-6 lg:border-r lg:border-b-0 lg:px-4">
      <div className="top-0 divide-y lg:sticky">
        <Group title="Yours" pages={yours} admin={admin} />
        {admin && <Group title="Admin" pages={PAGES.filter((page) => page.admins)} admin />}
      </div>
    </nav>
  );
}
