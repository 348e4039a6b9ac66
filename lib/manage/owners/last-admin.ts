import { z } from 'zod';
import { SYSTEM_ID } from '../../platform/base/ids';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';

export const adminlessObject = z.object({
  id: z.string(),
  type: z.enum(['org', 'system']),
  label: z.string(),
});
export type Adminless = z.infer<typeof adminlessObject>;

/**
 * What would be left with no active admin without this user: organizations, and the system if they are the service's
 * last. It sees every owner, so a caller checks the actor's permission first.
 */
export const lastAdminOf = (instance: Instance, ownerId: string) =>
  quickQuery<Adminless>(
    instance,
    `with other_users as not materialized (
      select eco_id, is_admin from public.eco_identities join eco_private.active_users u on u.id = user_id
      where eco_id <> $1
    )
    select eco_id as id, type, label from public.eco_identities where eco_id = any (array(
      select org_id from public.eco_org_members own where member_id = $1 and role = 'admin' and not exists (
        select from public.eco_org_members join other_users on eco_id = member_id
        where org_id = own.org_id and role = 'admin'
      )
      union all
      select $2 from public.eco_identities
      where eco_id = $1 and is_admin and not exists (select from other_users where is_admin)
    )) order by created_at`,
    [ownerId, SYSTEM_ID],
  );
