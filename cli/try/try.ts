import type pg from 'pg';
import type { AppConfig } from '../../lib/api/config/check';
import { meets } from '../../lib/api/people/members';
import { named } from '../../lib/api/tables/catalogue';
import { inspectRelations } from '../../lib/api/tables/inspect';
import { listedIn } from '../../lib/api/tables/ownership';
import { holdsId, plan } from '../../lib/api/tables/sql';
import { tableFrom } from '../../lib/api/tables/table';
import { reasonOf } from '../../lib/platform/base/errors';
import type { Aal } from '../../lib/platform/base/verdicts';
import { rowsOn } from '../../lib/platform/db/client';
import type { Finding } from './findings';
import { pretendKey } from './keys';
import { tryMembers } from './members';
import type { TriedTable } from './new-rows';
import { tryRoutes } from './routes';
import { Trial } from './trial';

export interface Tried {
  name: string;
  /** The worst of its routes'. */
  outcome: Finding['outcome'];
  routes: Finding[];
}

export interface Report {
  user: string;
  tenant: string | null;
  tables: Tried[];
  members: Tried | null;
}

const OUTCOMES = ['failed', 'unproven', 'ok'] as const;

const tried = (name: string, routes: Finding[]): Tried => ({
  name,
  outcome: OUTCOMES.find((outcome) => routes.some((route) => route.outcome === outcome)) ?? 'ok',
  routes,
});

/** Keys can be made only by a sign-in that has passed the account's second factor, if it has one. */
async function aalOf(client: pg.Client, userId: string): Promise<Aal> {
  const { rowCount } = await client.query(`select where eco_private.awaits_second_factor($1, 'aal1')`, [
    userId,
  ]);
  return rowCount ? 'aal2' : 'aal1';
}

/** The one that was named, or else one of the user's, by preference one of which they are an admin. */
async function chooseTenant({ client, people }: Trial, userId: string, given: string | undefined) {
  const members = await people.members();
  if (!members) return given;
  if (given !== undefined) {
    if (await people.membership(given, userId)) return given;
    throw new Error(`That user is no member of the tenant ${JSON.stringify(given)}, by ${members.sql}.`);
  }
  const { sql, tenant, user, where, admin } = members;
  const { text, values } = plan(
    (bind) => `select ${tenant.sql}::text as id from ${sql} m
      where ${holdsId(user, userId, 'm', bind)} and ${meets(where, bind)} and ${tenant.sql} is not null
      order by (${meets(admin, bind)}) is true desc, 1 limit 1`,
  );
  return (await client.query<{ id: string }>(text, values)).rows[0]?.id;
}

/** Each entry's table, or why it cannot be served. */
async function readTables({ client }: Trial, { tables: entries }: AppConfig) {
  await client.query(`set local search_path = ''`);
  const relations = await inspectRelations(rowsOn(client), named(entries.map(({ from }) => from)));
  const listed = listedIn(entries, relations);
  return entries.map((entry, place) => {
    try {
      return { entry, table: tableFrom(relations[place], entry, listed) as TriedTable };
    } catch (fault) {
      return { entry, fault };
    }
  });
}

/** Calls every route of every table as one user, and keeps nothing. */
export async function tryApi(
  client: pg.Client,
  config: AppConfig,
  userId: string,
  givenTenant?: string,
): Promise<Report> {
  const trial = new Trial(client, config);
  const user = { id: userId, aal: await aalOf(client, userId) };
  const tenantId = await chooseTenant(trial, userId, givenTenant);
  const found = await trial.thenUndo(() => readTables(trial, config));
  const servable = found.flatMap(({ table }) => table ?? []);
  if (tenantId === undefined && servable.some(({ ownerType }) => ownerType === 'tenant')) {
    const members = await trial.people.members();
    throw new Error(
      members ? `That user is in no tenant, by ${members.sql}.` : 'Name the tenant to try with --tenant.',
    );
  }

  const scopes = config.scopes.map(({ name }) => name);
  const tables: Tried[] = [];
  for (const { entry, table, fault } of found) {
    const key = pretendKey(user, table?.ownerType === 'user' ? undefined : tenantId, scopes);
    const routes: Finding[] = table
      ? await trial.thenUndo(() => tryRoutes(trial, table, servable, key))
      : [
          {
            route: `GET /${entry.name}`,
            outcome: 'failed',
            status: 500,
            cause: reasonOf(fault),
            remedy: 'Mend its entry.',
          },
        ];
    tables.push(tried(entry.name, routes));
  }

  const members = await trial.people.members();
  const attempts =
    members &&
    tenantId !== undefined &&
    (await trial.thenUndo(() => tryMembers(trial, members, userId, tenantId)));
  return {
    user: userId,
    tenant: tenantId ?? null,
    tables,
    members: attempts ? tried('members', attempts) : null,
  };
}
