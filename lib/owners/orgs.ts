import { z } from 'zod';
import type { Actor } from '../actor';
import type { Db } from '../db/database';

export const roleField = z.enum(['admin', 'member']);
export const orgObject = z.object({ id: z.string(), name: z.string(), role: roleField }).meta({ id: 'Org' });

export type Org = z.infer<typeof orgObject>;

export function listOrgsIn(db: Db, actor: Actor): Promise<Org[]> {
  return db
    .selectFrom('eco_org_members as m')
    .innerJoin('eco_identities as org', 'org.eco_id', 'm.org_id')
    .select(['org.eco_id as id', 'org.label as name', 'm.role'])
    .where('m.member_id', '=', actor.ownerId)
    .orderBy('org.created_at', 'desc')
    .$narrowType<{ role: Org['role'] }>()
    .execute();
}
