'use client';

import Link from 'next/link';
import { withQuery } from '@/components/api/client';
import { OwnerFilter } from '@/components/dashboard/owner-filter';
import { KeyBrowser } from '@/components/keys/key-browser';
import { useFilters } from '@/components/ui/filters';

export function AllKeysPage() {
  const [{ owner }] = useFilters('owner');
  const owners = [
    ['', 'Everyone'],
    ['system', 'System'],
  ];

  return (
    <KeyBrowser
      title="All keys"
      description={
        owner.startsWith('eco_org_') ? (
          <>
            One organization&apos;s keys.{' '}
            <Link href={withQuery('/orgs', { org: owner })} className="link">
              Manage its members
            </Link>
          </>
        ) : (
          "The keys of every user, organization and tenant, and the system's own."
        )
      }
      owner={owner || 'all'}
      showOwner
      ownerFilter={<OwnerFilter options={owners} />}
      create={{ label: 'Create system key', owner: 'system', ownerName: 'the system' }}
    />
  );
}
