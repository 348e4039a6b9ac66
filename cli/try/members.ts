import { randomUUID } from 'node:crypto';
import { type Condition, type Members, membershipsOf } from '../../lib/api/people/members';
import type { Column } from '../../lib/api/tables/relation';
import { type Bind, holdsId, plan } from '../../lib/api/tables/sql';
import type { Statement } from '../../lib/platform/db/statement';
import type { Finding } from './findings';
import { pretendKey } from './keys';
import type { Trial } from './trial';

// Whoever can write their own row of `members` can manage any tenant's keys. So we try, as a user could from a browser.

type Values = Map<Column, string | null>;

const valuesMeeting = (conditions: Condition[]): Values =>
  new Map(conditions.map(({ column, texts }) => [column, texts[0] ?? null]));

const OTHER_ROLES = ['member', 'viewer', 'user', 'false'];

/** Each way in which a member might not be an admin. */
function ordinaryRoles({ admin: [condition] }: Members): Values[] {
  if (!condition) return [];
  const { column, texts } = condition;
  const choices = (column.type?.schema.enum ?? OTHER_ROLES) as string[];
  const others = choices.filter((text) => column.type?.accepts(text) && !texts.includes(text));
  return others.map((text) => new Map([[column, text]]));
}

const assignments = (values: Values, bind: Bind) =>
  [...values].map(([{ sql }, text]) => `${sql} = ${bind(text)}`).join(', ');

class Attempts {
  constructor(
    private readonly trial: Trial,
    private readonly members: Members,
    /** A true member's row, for the columns that we cannot make up. */
    private readonly model: Record<string, string | null>,
  ) {}

  /** The two ways to give a user a row with these values: to change their own, and to add one. */
  writes(userId: string, tenantId: string, role: Values): Statement[] {
    const { sql, tenant, user, where, columns, uniqueKeys } = this.members;
    const isOwn = (bind: Bind) => holdsId(user, userId, 'm', bind);
    const change = (values: Values) =>
      plan((bind) => `update ${sql} m set ${assignments(values, bind)} where ${isOwn(bind)}`);

    const moved: Values = new Map([[tenant, tenantId], ...role]);
    const added: Values = new Map([...moved, [user, userId], ...valuesMeeting(where)]);
    for (const column of columns) {
      if (added.has(column) || column.nullable || column.hasDefault) continue;
      const isUnique = uniqueKeys.some((key) => key.length === 1 && key[0] === column.name);
      added.set(column, isUnique ? randomUUID() : (this.model[column.name] ?? null));
    }
    const names = [...added.keys()].map((column) => column.sql).join(', ');
    const add = plan(
      (bind) =>
        `insert into ${sql} (${names}) values (${[...added.values()].map((text) => bind(text)).join(', ')})`,
    );
    // A user may be granted the role's column and not the tenant's.
    return [change(moved), ...(role.size > 0 ? [change(role)] : []), add];
  }

  /** The first of the statements after which `succeeded`. Each is undone before the next. */
  async firstThatWorks(
    userId: string,
    statements: Statement[],
    succeeded: () => Promise<boolean | undefined>,
  ) {
    const key = pretendKey({ id: userId, aal: 'aal1' }, undefined, []);
    for (const statement of statements) {
      await this.trial.client.query('savepoint attempt');
      await this.trial.runAs(key, statement).catch(() => undefined);
      const worked = await succeeded();
      await this.trial.client.query('rollback to attempt; release attempt');
      if (worked) return statement;
    }
    return undefined;
  }

  async joins(userId: string, tenantId: string) {
    const roles = [new Map(), valuesMeeting(this.members.admin), ...ordinaryRoles(this.members)] as Values[];
    const statements = roles.flatMap((role) => this.writes(userId, tenantId, role));
    return this.firstThatWorks(userId, statements, async () =>
      Boolean(await this.trial.people.membership(tenantId, userId)),
    );
  }

  /** Does it as our own role, and says whether that worked. */
  async makeOrdinaryMember(userId: string, tenantId: string): Promise<boolean> {
    for (const statement of ordinaryRoles(this.members).flatMap((role) =>
      this.writes(userId, tenantId, role),
    )) {
      await this.trial.run(statement).catch(() => undefined);
      if ((await this.trial.people.membership(tenantId, userId))?.isAdmin === false) return true;
    }
    return false;
  }

  promotes(userId: string, tenantId: string) {
    const { admin } = this.members;
    const [first] = admin;
    const roles =
      first?.texts.map((text): Values => new Map([...valuesMeeting(admin), [first.column, text]])) ?? [];
    const statements = roles.flatMap((role) => this.writes(userId, tenantId, role));
    return this.firstThatWorks(
      userId,
      statements,
      async () => (await this.trial.people.membership(tenantId, userId))?.isAdmin,
    );
  }
}

/** A new account, with whatever the app's triggers give one. Failing that, an existing one from outside the tenant. */
async function findStranger(trial: Trial, userId: string, tenantId: string): Promise<string | undefined> {
  const id = randomUUID();
  const text = `insert into auth.users (id, email, aud, role, raw_user_meta_data, raw_app_meta_data)
    select $1, $2, aud, role, raw_user_meta_data, '{}' from auth.users where id = $3`;
  const made = await trial
    .run({ text, values: [id, `try-${id}@example.com`, userId] })
    .catch(() => undefined);
  const { rows } = await trial.client.query<{ id: string }>(
    'select id from eco_private.active_users limit 50',
  );
  const candidates = [...(made ? [id] : []), ...rows.map((row) => row.id)];
  return (await trial.people.outsiders(tenantId, candidates))[0];
}

async function readModel(trial: Trial, members: Members, tenantId: string, userId: string) {
  const texts = members.columns.map(({ sql }) => `m.${sql}::text as ${sql}`).join(', ');
  const { rows } = await trial.run(
    plan((bind) => `select ${texts} ${membershipsOf(members, tenantId, userId, bind)} limit 1`),
  );
  return rows[0] as Record<string, string | null>;
}

async function otherTenant(
  trial: Trial,
  { sql, tenant, user }: Members,
  userId: string,
): Promise<string | undefined> {
  const { rows } = await trial.run(
    plan(
      (bind) => `select ${tenant.sql}::text as id from ${sql} where ${tenant.sql} is not null
        except select ${tenant.sql}::text from ${sql} m where ${holdsId(user, userId, 'm', bind)} limit 1`,
    ),
  );
  return (rows[0] as { id: string } | undefined)?.id;
}

const JOIN = 'Joining another tenant is refused';
const PROMOTE = 'Becoming an admin is refused';

function findingOf(route: string, members: Members, hole: Statement | undefined): Finding {
  if (!hole) return { route, outcome: 'ok' };
  const way = hole.text.startsWith('insert') ? 'adding a row to' : 'changing their own row of';
  const remedy = 'Name a table that users cannot write as members, or close that policy or grant.';
  return { route, outcome: 'failed', cause: `A user can do it, by ${way} ${members.sql}`, remedy };
}

const untried = (route: string, cause: string): Finding => ({
  route,
  outcome: 'unproven',
  cause,
  remedy: 'Check the policies by hand.',
});

/** Whether users can put themselves in a tenant, or make themselves its admins. The user is a member of `tenantId`. */
export async function tryMembers(
  trial: Trial,
  members: Members,
  userId: string,
  tenantId: string,
): Promise<Finding[]> {
  const attempts = new Attempts(trial, members, await readModel(trial, members, tenantId, userId));
  const stranger = await findStranger(trial, userId, tenantId);
  if (!stranger)
    return [JOIN, PROMOTE].map((route) => untried(route, 'There is no user from outside the tenant'));

  // An admin of one tenant may be able to do what a stranger cannot.
  const other = await otherTenant(trial, members, userId);
  const hole =
    (await attempts.joins(stranger, tenantId)) ??
    (other === undefined ? undefined : await attempts.joins(userId, other));
  const findings = [findingOf(JOIN, members, hole)];
  if (members.admin.length === 0) return findings;
  if (!(await attempts.makeOrdinaryMember(stranger, tenantId)))
    return [...findings, untried(PROMOTE, 'No ordinary member could be made')];
  return [...findings, findingOf(PROMOTE, members, await attempts.promotes(stranger, tenantId))];
}
