import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, forbidden } from '../../platform/base/errors';
import { newId } from '../../platform/base/ids';
import { type Db, lockName, valueOf } from '../../platform/db/database';
import { folded } from '../../platform/db/folding';
import { nextCursorField } from '../../platform/db/paging';
import { pageOfShortList, shortListRequest } from '../../platform/http/short-list';
import { nameField } from '../../platform/input/fields';

export const roleField = z.enum(['admin', 'member']);
export const orgObject = z.object({ id: z.string(), name: z.string(), role: roleField }).meta({ id: 'Org' });

export type Org = z.infer<typeof orgObject>;

function selectOrgs(db: Db, actor: Actor) {
  return db
    .selectFrom('eco_org_members as m')
    .innerJoin('eco_identities as org', 'org.eco_id', 'm.org_id')
    .select(['org.eco_id as id', 'org.label as name', 'm.role'])
    .where('m.member_id', '=', actor.ownerId)
    .orderBy('org.created_at', 'desc')
    .$narrowType<{ role: Org['role'] }>();
}

export const orgsOf = (db: Db, actor: Actor): Promise<Org[]> => selectOrgs(db, actor).execute();

export const listOrgs = (actor: Actor) => actAs(actor, (db) => orgsOf(db, actor));

export const createOrgOperation = operation({
  method: 'POST',
  path: '/orgs',
  summary: 'Create an organization',
  scope: null,
  body: z.object({ name: nameField }),
  response: orgObject,
  run({ actor, body: { name } }) {
    if (!actor.claims.sub) throw forbidden('Only a user can create an organization, and becomes its admin');
    return actAs(actor, async (db): Promise<Org> => {
      await lockName(db, `orgs of ${actor.ownerId}`);
      const max = actor.instance.config.ORG_MAX_PER_USER;
      const created = await valueOf(db, sql<number>`eco_private.count_created_orgs()`);
      if (created >= max)
        throw conflict('ORG_LIMIT_REACHED', `A user can create at most ${max} organizations`);
      // Only among the user's own: whether a stranger has taken a name is not theirs to learn.
      const sameName = selectOrgs(db, actor).where(folded(sql.ref('org.label')), '=', folded(name));
      if (await sameName.executeTakeFirst()) {
        throw conflict('DUPLICATE_NAME', `You already belong to an organization with the name "${name}"`);
      }

      const id = newId('org');
      await sql`select eco_private.create_org(${id}, ${name})`.execute(db);
      await recordChange(db, actor, { action: 'ORG_CREATED', ownerId: id, changes: { name } });
      return { id, name, role: 'admin' };
    });
  },
});

export const listOrgsOperation = operation({
  method: 'GET',
  path: '/orgs',
  summary: 'List your organizations',
  scope: null,
  query: shortListRequest,
  response: z.object({ orgs: z.array(orgObject), next_cursor: nextCursorField }),
  run: async ({ actor, query }) => pageOfShortList('orgs', await listOrgs(actor), query),
});
