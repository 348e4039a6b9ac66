import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, notFound } from '../base/errors';
import type { Db } from '../db/database';
import { nextCursorField } from '../db/paging';
import { pageOfShortList, shortListRequest } from '../http/short-list';
import { emailField } from '../input/fields';
import { findUser } from './directory';
import { roleField } from './orgs';
import { assertExists, findManagedOwner, findOwner, lockOwners } from './owners';

const putMemberRequest = z.object({ email: emailField, role: roleField.default('member') });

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

async function listMembers(actor: Actor, orgId: string): Promise<Member[]> {
  const members = await actAs(actor, (db) => membersOf(db, actor, orgId));
  return members.map(({ id, email, role }) => ({ id, email, role }));
}

function putMember(actor: Actor, orgId: string, { email, role }: z.output<typeof putMemberRequest>) {
  return actAs(actor, async (db): Promise<Member> => {
    const members = await lockMembers(db, actor, orgId);
    await findManagedOwner(db, actor, orgId);
    const { eco_id: id } = await findUser(actor.instance, email, { confirmed: true });
    const current = members.find((member) => member.id === id);
    if (current?.role === role) return { id, email, role };
    if (current) assertAnotherAdmin(members, current);

    // The event goes first: an admin who steps down could not record it afterwards.
    await recordChange(db, actor, {
      action: current ? 'ORG_MEMBER_UPDATED' : 'ORG_MEMBER_ADDED',
      ownerId: orgId,
      changes: { email, role: current ? { from: current.role, to: role } : role },
    });
    await db
      .insertInto('eco_org_members')
      .values({ org_id: orgId, member_id: id, role })
      .onConflict((existing) => existing.columns(['org_id', 'member_id']).doUpdateSet({ role }))
      .execute();
    return { id, email, role };
  });
}

async function removeMember(actor: Actor, orgId: string, memberId: string) {
  await actAs(actor, async (db) => {
    const members = await lockMembers(db, actor, orgId);
    if (memberId !== actor.ownerId) await findManagedOwner(db, actor, orgId);
    const member = members.find(({ id }) => id === memberId);
    if (!member) throw notFound('Member');
    assertAnotherAdmin(members, member);

    const changes = { email: member.email, role: member.role };
    await recordChange(db, actor, { action: 'ORG_MEMBER_REMOVED', ownerId: orgId, changes });
    await db
      .deleteFrom('eco_org_members')
      .where('org_id', '=', orgId)
      .where('member_id', '=', memberId)
      .execute();
  });
  return { message: 'Member removed' };
}

export const listMembersOperation = operation({
  method: 'GET',
  path: '/orgs/{id}/members',
  summary: "List an organization's members",
  scope: null,
  query: shortListRequest,
  response: z.object({ members: z.array(memberObject), next_cursor: nextCursorField }),
  run: async ({ actor, params, query }) =>
    pageOfShortList('members', await listMembers(actor, params.id), query),
});

export const putMemberOperation = operation({
  method: 'POST',
  path: '/orgs/{id}/members',
  summary: 'Add a member, or change their role',
  scope: null,
  body: putMemberRequest,
  response: memberObject,
  run: ({ actor, params, body }) => putMember(actor, params.id, body),
});

export const removeMemberOperation = operation({
  method: 'DELETE',
  path: '/orgs/{id}/members/{member_id}',
  summary: 'Remove a member, or leave',
  scope: null,
  response: messageObject,
  run: ({ actor, params }) => removeMember(actor, params.id, params.member_id),
});
