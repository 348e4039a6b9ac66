'use client';

import { useMe } from '@/components/api/hooks';
import { useFilters } from '@/components/ui/filters';
import { manages } from './api';
import { KeyBrowser } from './key-browser';
import { ownersOf } from './owner-filter';

export function KeysPage() {
  const [{ owner }] = useFilters('owner');
  const me = useMe().data;
  const org = me?.orgs.find(({ id }) => id === owner);
  const readOnly = Boolean(owner) && !(me && manages(me, owner));

  return (
    <KeyBrowser
      title="API keys"
      description={
        org && readOnly
          ? "You can see this organization's keys. Only its admins can change them."
          : 'Keys let your programs call the API. Treat them like passwords.'
      }
      owner={owner}
      owners={ownersOf(me)}
      create={
        readOnly
          ? undefined
          : { label: 'Create key', owner: owner || undefined, ownerName: org?.name ?? (owner || 'you') }
      }
    />
  );
}
