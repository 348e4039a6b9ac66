import { Badge } from '@/components/ui/badge';
import type { OwnerObject } from '@/lib/owners/read';

export const OWNER_KINDS: Record<OwnerObject['type'], string> = {
  tenant: 'Tenant',
  org: 'Organization',
  user: 'User',
  system: 'System',
};

export function OwnerStatus({ enabled }: Pick<OwnerObject, 'enabled'>) {
  return <Badge tone={enabled ? 'success' : 'warning'}>{enabled ? 'Enabled' : 'Disabled'}</Badge>;
}
