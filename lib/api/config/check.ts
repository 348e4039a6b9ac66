import { z } from 'zod';
import {
  BUILT_IN_SCOPES,
  type Declared,
  FIXED_METERS,
  isBuiltIn,
  unknownName,
} from '../../platform/base/declared';
import { expand } from '../../platform/base/roles';
import { explainIssue, lineOfText } from '../../platform/input/fields';
import { meterField } from '../../verdict/limits/fields';
import { planNameField, putPlanRequest } from '../../manage/plans/plans';
import { rolesIn, type Scope, scopeNameField } from '../../manage/scopes/catalogue';
import { includesField } from '../../manage/scopes/edit';
import { type DeclaredMembers, membersEntry, tokenHookField } from './people';
import { asField, type DeclaredTable, ownerColumnsOf, scopesOf, tableEntry, tableName } from './table-entry';

/** Entries by name. z.record would hide what is wrong with a name, and silently drop `__proto__`. */
const named = <Entry extends z.ZodType>(nameField: z.ZodString, entry: Entry) =>
  z
    .unknown()
    .superRefine((entries, context) => {
      for (const name of typeof entries === 'object' ? Object.keys(entries ?? {}) : []) {
        const problem = nameField.safeParse(name).error?.issues[0]?.message;
        if (problem)
          context.addIssue({ code: 'custom', path: [name], message: `has a name that ${problem}` });
      }
    })
    .pipe(z.record(z.string(), entry, { error: 'must be an object, with an entry for each name' }))
    .default({});

const scopeEntry = z.preprocess(
  (entry) => (typeof entry === 'string' ? { description: entry } : entry),
  z.strictObject({
    description: lineOfText(0, 200).default(''),
    includes: includesField.default([]),
    admin_only: z.boolean().default(false),
  }),
);

const configShape = z.strictObject({
  scopes: named(scopeNameField, scopeEntry),
  meters: z.array(meterField).default([]),
  plans: named(planNameField, z.strictObject(putPlanRequest.shape)),
  as: asField.default('key'),
  members: membersEntry.optional(),
  token_hook: tokenHookField.optional(),
  tables: named(tableName, tableEntry),
});

export type DeclaredPlan = z.output<typeof putPlanRequest> & { name: string };

/** A config that has been checked, with its defaults filled in. */
export interface AppConfig {
  /** With those that the tables bring. */
  scopes: Scope[];
  meters: string[];
  plans: DeclaredPlan[];
  tables: DeclaredTable[];
  members: DeclaredMembers | undefined;
  /** Quoted for SQL. */
  tokenHook: string | undefined;
}

const listOf = <Entry>(entries: Record<string, Entry>) =>
  Object.entries(entries).map(([name, entry]) => ({ name, ...entry }));

function verbsFor(table: DeclaredTable): string {
  const needed = scopesOf(table);
  const changes = table.write ?? needed.update;
  const verbs = [needed.create && 'create', changes && 'change', needed.delete && 'delete'].filter(Boolean);
  const phrase = verbs.join(', ').replace(/, (\w+)$/, ' and $1');
  return phrase.charAt(0).toUpperCase() + phrase.slice(1);
}

/** The file's scopes and its tables'. The file may describe one of a table's in its own words. */
function allScopes(own: Scope[], tables: DeclaredTable[]): Scope[] {
  const scopes = new Map(own.map((scope) => [scope.name, scope]));
  function bring(name: string, description: string, includes: string[]) {
    const given = scopes.get(name) ?? { name, description, admin_only: false, includes };
    scopes.set(name, { ...given, includes: [...new Set([...includes, ...given.includes])] });
  }
  for (const table of tables) {
    const needed = scopesOf(table);
    bring(needed.read, `Read ${table.name}`, []);
    const writeScope = needed.create ?? needed.update ?? needed.delete;
    if (writeScope) bring(writeScope, `${verbsFor(table)} ${table.name}`, [needed.read]);
  }
  return [...scopes.values()];
}

/** Each field, with what is wrong with the names that it uses, if anything. */
function* references({
  scopes,
  meters,
  plans,
  tables,
}: AppConfig): Generator<[string, string | false | undefined]> {
  const choices = [...scopes.map(({ name }) => name), ...BUILT_IN_SCOPES];
  const roles = rolesIn(scopes);
  for (const { name, includes } of scopes) {
    yield [`scopes.${name}`, isBuiltIn(name) && 'is built in, and needs no entry'];
    yield [`scopes.${name}.includes`, unknownName('scope', includes, choices)];
    const circular = includes.find((scope) => expand([scope], roles).includes(name));
    yield [`scopes.${name}.includes`, circular && `makes a cycle: ${circular} leads back to ${name}`];
  }
  const fixed = meters.find((meter) => FIXED_METERS.includes(meter));
  yield ['meters', fixed && `must not have ${fixed}, which every request counts`];
  for (const { name, spend = {}, shared, as } of tables) {
    yield [`tables.${name}.spend`, unknownName('meter', Object.keys(spend), meters)];
    yield [
      `tables.${name}.shared`,
      shared && as === 'key' && "needs as: 'user', or every key would reach every row",
    ];
  }
  const first = plans.find((plan) => plan.default)?.name;
  for (const { name, limits, scopes: cap, default: isDefault } of plans) {
    const used = limits.map(({ meter }) => meter);
    yield [`plans.${name}.limits`, unknownName('meter', used, [...meters, ...FIXED_METERS])];
    yield [`plans.${name}.scopes`, unknownName('scope', cap ?? [], choices)];
    yield [`plans.${name}.default`, isDefault && name !== first && `cannot be true: ${first} is the default`];
  }
}

/** Checks all that needs no database. Throws a TypeError that names `source` and the first field at fault. */
export function checkConfig(given: unknown, source: string): AppConfig {
  const fault = (field: string, problem: string) => new TypeError(`${source}: ${field} ${problem}`);
  const { data, error } = configShape.safeParse(given, { error: explainIssue });
  if (error) {
    // A misspelt field also leaves a required one missing, which is the less helpful half.
    const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
    throw fault(issue?.path.join('.') || 'the config', issue?.message ?? '');
  }
  const tables = listOf(data.tables).map((table) => ({
    ...table,
    from: table.from ?? `public.${table.name}`,
    as: table.as ?? data.as,
  }));
  const scopes = allScopes(listOf(data.scopes), tables);
  const config = {
    scopes,
    meters: [...new Set(data.meters)],
    plans: listOf(data.plans),
    tables,
    members: data.members,
    tokenHook: data.token_hook,
  };
  for (const [field, problem] of references(config)) if (problem) throw fault(field, problem);
  return config;
}

/** A name may lack its schema, and may be folded as SQL would fold it. */
const fullNamesOf = ({ from }: DeclaredTable) =>
  [from, from.toLowerCase()].flatMap((name) => [name, `public.${name}`]);

export const declaredIn = ({ scopes, meters, tables }: AppConfig): Declared => ({
  scopes: scopes.map(({ name }) => name),
  meters,
  hasTestRows: tables.some(({ test }) => test !== undefined),
  actsAsUsers: tables.some(({ as }) => as === 'user'),
  ownerColumns: Object.fromEntries(
    tables
      .filter(({ as }) => as === 'key')
      .flatMap((table) => fullNamesOf(table).map((name) => [name, ownerColumnsOf(table)])),
  ),
});
