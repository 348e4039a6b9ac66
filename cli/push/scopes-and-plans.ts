import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import type { Actor } from '../../lib/manage/actors/actor';
import type { AppConfig } from '../../lib/api/config/check';
import { expand } from '../../lib/platform/base/roles';
import { type Db, valueOf } from '../../lib/platform/db/database';
import { deletePlan, type Plan, putPlan } from '../../lib/manage/plans/plans';
import { firstAdminOnly, rolesIn, type Scope } from '../../lib/manage/scopes/catalogue';
import { createScope, deleteScope, updateScope } from '../../lib/manage/scopes/edit';
import { describeFailure, errorCode } from '../failure';
import { writeLimit } from '../limits';
import { blaming, type Change, without } from './change';
import { planLosses, scopeLosses } from './losses';

interface Step {
  change: Change;
  /** Where the file has it. */
  field: string;
  apply(actor: Actor): Promise<unknown>;
}

type Kind = 'scope' | 'plan';

/** Whole rows, so that a database can be read however few of the migrations it has. */
async function readRows<Row>(db: Db, kind: Kind): Promise<Row[]> {
  const table = `public.eco_${kind}s`;
  if (!(await valueOf(db, sql`to_regclass(${table})`))) return [];
  return valueOf(db, sql<Row[]>`array(select to_jsonb(t) from ${sql.table(table)} t order by name)`);
}

function show(value: unknown): string {
  if (!Array.isArray(value)) return JSON.stringify(value);
  return `[${(value as (string | Plan['limits'][number])[]).map((one) => (typeof one === 'string' ? one : writeLimit(one))).join(', ')}]`;
}

/** The step that makes an entry what the file says, and marks it as the file's, if it needs one. */
function put<Entry extends Scope | Plan>(
  db: Db,
  kind: Kind,
  before: Entry | undefined,
  after: Entry,
  narrows: string[],
  save: Step['apply'],
): Step[] {
  const { name } = after;
  const details = Object.entries(after).flatMap(([field, value]) => {
    const was = before?.[field as keyof Entry];
    return !before || isDeepStrictEqual(was, value) ? [] : `${field} ${show(was)} → ${show(value)}`;
  });
  if (before && !before.in_config) details.push('the file now owns it');
  if (before && details.length === 0) return [];
  async function apply(actor: Actor) {
    await save(actor);
    await db.updateTable(`eco_${kind}s`).set({ in_config: true }).where('name', '=', name).execute();
  }
  const change: Change = { verb: before ? 'change' : 'add', subject: `${kind} ${name}`, details, narrows };
  return [{ change, field: `${kind}s.${name}`, apply }];
}

/** The steps that remove what has left the file. An operation that finds its entry in use has written nothing. */
function removals(db: Db, kind: Kind, present: (Scope | Plan)[], wanted: { name: string }[]): Step[] {
  const names = (entries: { name: string }[]) => entries.map(({ name }) => name);
  return without(names(present.filter((entry) => entry.in_config)), names(wanted)).map((name) => {
    const change: Change = { verb: 'remove', subject: `${kind} ${name}` };
    const apply = (actor: Actor) =>
      (kind === 'scope' ? deleteScope : deletePlan)(db, actor, name).catch((error: unknown) => {
        if (errorCode(error) !== `${kind.toUpperCase()}_IN_USE`) throw error;
        change.kept = describeFailure(error);
      });
    return { change, field: `${kind}s`, apply };
  });
}

/** Each role after all that it includes. */
function includedFirst(scopes: Scope[]): Scope[] {
  const roles = rolesIn(scopes);
  const size = ({ name }: Scope) => expand([name], roles).length;
  return scopes.toSorted((a, b) => size(a) - size(b));
}

/** Compares the file's scopes and plans with the database, and changes nothing. */
export async function planScopesAndPlans(db: Db, config: AppConfig): Promise<Step[]> {
  const scopes = (await readRows<Omit<Scope, 'includes'>>(db, 'scope')).map((row): Scope => ({
    includes: [],
    ...row,
  }));
  const plans = (await readRows<Plan & { is_default: boolean }>(db, 'plan')).map((row) => ({
    ...row,
    default: row.is_default,
  }));
  const catalogue = [
    ...scopes.filter(({ name }) => !config.scopes.some((one) => one.name === name)),
    ...config.scopes,
  ];
  const roles = { before: rolesIn(scopes), after: rolesIn(catalogue) };

  const scopeSteps = includedFirst(config.scopes).flatMap((scope) => {
    const before = scopes.find(({ name }) => name === scope.name);
    const after = { ...scope, admin_only: firstAdminOnly(catalogue, [scope.name]) !== undefined };
    // Whether a role may become admin-only by what it includes is for the operation to say.
    const patch = {
      ...scope,
      admin_only: scope.admin_only || (after.admin_only && before?.admin_only === true),
    };
    if (!before) return put(db, 'scope', before, after, [], (actor) => createScope(db, actor, scope));
    const losses = scopeLosses(before, after, roles);
    return put(db, 'scope', before, after, losses, (actor) => updateScope(db, actor, scope.name, patch));
  });
  const planSteps = config.plans.flatMap((plan) => {
    const before = plans.find(({ name }) => name === plan.name);
    return put<Plan>(db, 'plan', before, plan, planLosses(before, plan, roles), (actor) =>
      putPlan(db, actor, plan),
    );
  });
  return [
    ...scopeSteps,
    ...planSteps,
    ...removals(db, 'plan', plans, config.plans),
    ...removals(db, 'scope', includedFirst(scopes).reverse(), config.scopes),
  ];
}

export async function applyScopesAndPlans(steps: Step[], actor: Actor, file: string): Promise<void> {
  for (const step of steps) await blaming(`${file}: ${step.field}`, () => step.apply(actor));
}
