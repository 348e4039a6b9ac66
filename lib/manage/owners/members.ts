import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, notFound } from '../../platform/base/errors';
import type { Db } from '../../platform/db/database';
import { nextCursorField } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { pageOfShortList, shortListRequest } from '../../platform/http/short-list';
import { emailField } from '../../platform/input/fields';
import { findUser } from './directory';
import { roleField } from './orgs';
import { assertExists, findManagedOwner, findOwner, lockOwners } from './owners';

const putMemberRequest = z.object({
  email: emailField,
  role: roleField
    .optional()
    .describe('Without it, a new member gets `member`, and an admin is refused rather than demoted'),
  only: z
    .enum(['add', 'change'])
    .optional()
    .describe('`add` refuses someone who is a member, and `change` someone who is not'),
});

const memberObject = z.object({ id: z.string(), email: z.string(), role: roleField }).meta({ id: 'Member' });

export type Member = z.infer<typeof memberObject>;

type MemberRow = Member & { active: boolean };

async function membersOf(db: Db, actor: Actor, orgId: string): Promise<MemberRow[]> {
  if (!orgId.startsWith('eco_org_')) throw notFound('Owner');
  assertExists(await findOwner(db, actor, orgId));
  const query = sql<MemberRow>`select id, email, role, active from eco_private.org_members(${orgId}) order by created_at desc`;
  return (await query.execute(db)).rows;
}

/** Locked, or two admins who remove each other at once would each see the other remain. */
async function lockMembers(db: Db, actor: Actor, orgId: string): Promise<MemberRow[]> {
  await lockOwners(db, 'members', orgId);
  return membersOf(db, actor, orgId);
}

function assertAnotherAdmin(members: MemberRow[], leaving: MemberRow): void {
  if (leaving.role === 'admin' && !members.some((m) => m !== leaving && m.role === 'admin' && m.active)) {
    throw conflict('LAST_ADMIN', 'An organization must keep at least one admin');
  }
}

export const listMembersOperation = operation({
  method: 'GET',
  path: '/orgs/{id}/members',
  summary: "List an organization's members",
  scope: null,
  query: shortListRequest,
  response: z.object({ members: z.array(memberObject), next_cursor: nextCursorField }),
  async run({ actor, params, query }) {
    const rows = await actAs(actor, (db) => membersOf(db, actor, params.id));
    const members = rows.map((row) => present(memberObject, row));
    return pageOfShortList('members', members, query);
  },
});

export const putMemberOperation = operation({
  method: 'POST',
  path: '/orgs/{id}/members',
  summary: 'Add a member, or change their role',
  scope: null,
  body: putMemberRequest,
  response: memberObject,
  run: ({ actor, params, body: { email, role: given, only } }) =>
    actAs(actor, async (db): Promise<Member> => {
      const members = await lockMembers(db, actor, params.id);
      await findManagedOwner(db, actor, params.id);
      const { eco_id: id } = await findUser(actor.instance, email, { confirmed: true });
      const current = members.find((member) => member.id === id);
      const role = given ?? 'member';
      const demotesUnasked = current?.role === 'admin' && !given;
      if (current && (only === 'add' || demotesUnasked)) {
        throw conflict('ALREADY_MEMBER', `Already a member: ${email} has the role ${current.role}`);
      }
      if (!current && only === 'change') throw notFound('Member');
      if (current?.role === role) return { id, email, role };
      if (current) assertAnotherAdmin(members, current);

      // The event goes first: an admin who steps down could not record it afterwards.
      await recordChange(db, actor, {
        action: current ? 'ORG_MEMBER_UPDATED' : 'ORG_MEMBER_ADDED',
        ownerId: params.id,
        changes: { email, role: current ? { from: current.role, to: role } : role },
      });
      await db
        .insertInto('eco_org_members')
        .values({ org_id: params.id, member_id: id, role })
        .onConflict((existing) => existing.columns(['org_id', 'member_id']).doUpdateSet({ role }))
        .execute();
      return { id, email, role };
    }),
});

export const removeMemberOperation = operation({
  method: 'DELETE',
  path: '/orgs/{id}/members/{member_id}',
  summary: 'Remove a member, or leave',
  scope: null,
  response: messageObject,
  async run({ actor, params }) {
    await actAs(actor, async (db) => {
      const members = await lockMembers(db, actor, params.id);
      if (params.member_id !== actor.ownerId) await findManagedOwner(db, actor, params.id);
      const member = members.find(({ id }) => id === params.member_id);
      if (!member) throw notFound('Member');
      assertAnotherAdmin(members, member);

      const changes = { email: member.email, role: member.role };
      await recordChange(db, actor, { action: 'ORG_MEMBER_REMOVED', ownerId: params.id, changes });
      await db
        .deleteFrom('eco_org_members')
        .where('org_id', '=', params.id)
        .where('member_id', '=', params.member_id)
        .execute();
    });
    return { message: 'Member removed' };
  },
});
