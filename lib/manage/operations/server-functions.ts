import { z } from 'zod';
import { type Actor, operator } from '../actors/actor';
import type { Operation, ParamNames } from '../actors/operation';
import type { Names, SpendOn } from '../../platform/base/declared';
import { invalid, NexusError } from '../../platform/base/errors';
import { inFlight } from '../../platform/concurrency/in-flight';
import { internalError } from '../../platform/http/respond';
import { isConfigError } from '../../platform/instance/config';
import type { Instance } from '../../platform/instance/instance';
import { parseFields, snakeCase } from '../../platform/input/fields';
import { userIdField } from '../../verdict/guard/person';
import { readArguments } from './arguments';
import { MANAGEMENT } from './management';
import { perform } from './perform';

/** Spelt out, so that an editor shows the fields and not how they were derived. */
type Flat<T> = { [Field in keyof T]: T[Field] } & {};

type FieldsOf<Schema extends z.ZodObject> = string extends keyof z.input<Schema> ? unknown : z.input<Schema>;

type WithBooleans<Query> = {
  [Field in keyof Query]:
    Query[Field] | ('true' extends Query[Field] ? (string extends Query[Field] ? never : boolean) : never);
};

type Call<Arguments, Result> = object extends Arguments
  ? (input?: Flat<Arguments>) => Promise<Result>
  : (input: Flat<Arguments>) => Promise<Result>;

type Callable<Arguments, Result> = 'format' extends keyof Arguments
  ? Call<Omit<Arguments, 'format'> & { format: 'csv' }, string> &
      Call<Omit<Arguments, 'format' | 'bom'> & { format?: 'json' }, Result>
  : Call<Arguments, Result>;

/** The fields that take a config's names, in place of any text. */
type Named<Fields, N extends Names> = {
  [Field in keyof Fields]: Field extends 'plan'
    ? N['plan'] | Exclude<Fields[Field], string>
    : Field extends 'meter'
      ? N['meter'] | 'requests' | 'cost' | Exclude<Fields[Field], string>
      : Field extends 'scopes'
        ? N['scope'][] | Exclude<Fields[Field], string[]>
        : Field extends 'spend'
          ? SpendOn<N['meter']>
          : Fields[Field];
};

type FunctionFor<Op, N extends Names, Extra = unknown> =
  Op extends Operation<infer Path, infer Query, infer Body, infer Result>
    ? Callable<
        Record<ParamNames<Path>, string> & WithBooleans<FieldsOf<Query>> & Named<FieldsOf<Body>, N> & Extra,
        z.output<Result>
      >
    : never;

type Table = typeof MANAGEMENT;

interface NamesActingUser {
  /** The Supabase user whom the key acts as. A rotation that leaves this out keeps the old key's. */
  acting_user?: string | null | undefined;
}

type Issuing = Table['keys']['create'] | Table['keys']['rotate'];

/** One function for each management route. It takes the route's fields, returns its body, and throws `NexusError`. */
export type ServerFunctions<N extends Names = Names> = {
  [Group in keyof Table]: {
    [Name in keyof Table[Group]]: FunctionFor<
      Table[Group][Name],
      N,
      Table[Group][Name] extends Issuing ? NamesActingUser : unknown
    >;
  };
};

/** The server functions of `admin`, where creating a key needs its `owner`. */
export type AdminFunctions<N extends Names = Names> = Omit<ServerFunctions<N>, 'keys'> & {
  keys: Omit<ServerFunctions<N>['keys'], 'create'> & {
    create: FunctionFor<Table['keys']['create'], N, NamesActingUser & { owner: string }>;
  };
};

const ISSUING: Operation[] = [MANAGEMENT.keys.create, MANAGEMENT.keys.rotate];
const actingUserField = z.object({ acting_user: userIdField.nullish() });

/** `acting_user` is no field of the operation, so that no route can take it. */
function takeActingUser(operation: Operation, given: unknown) {
  if (!ISSUING.includes(operation) || typeof given !== 'object' || given === null) return { rest: given };
  const named = Object.entries(given).filter(([field]) => snakeCase(field) === 'acting_user');
  if (named.length === 0) return { rest: given };
  const others = Object.entries(given).filter(([field]) => snakeCase(field) !== 'acting_user');
  return { actingUser: parseFields(actingUserField, named).acting_user, rest: Object.fromEntries(others) };
}

async function call(
  operation: Operation,
  findActor: () => Promise<Actor> | Actor,
  given: unknown,
): Promise<unknown> {
  try {
    const { actingUser, rest } = takeActingUser(operation, given);
    const input = readArguments(operation, rest);
    const actor = { ...(await findActor()), server: { actingUser } };
    // Or a forgotten field would make a key of the system's.
    if (actor.admin && operation === MANAGEMENT.keys.create && !input.body.owner)
      throw invalid('owner', 'is required');
    const output = await perform(operation, actor, input);
    // Not `text()`, which would drop a byte-order mark that was asked for.
    return output instanceof Response
      ? Buffer.from(await output.arrayBuffer()).toString()
      : JSON.parse(JSON.stringify(output));
  } catch (error) {
    throw error instanceof NexusError || isConfigError(error) ? error : internalError(error);
  }
}

const mapValues = <From, To>(object: Record<string, From>, map: (value: From) => To) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));

/** `findActor` runs on every call, so that a ban or a removal holds from the next one. */
export const serverFunctions = (
  findActor: () => Promise<Actor> | Actor,
  track = (call: Promise<unknown>) => call,
) =>
  mapValues<Record<string, Operation>, unknown>(MANAGEMENT, (group) =>
    mapValues(group, (operation) => (given?: unknown) => track(call(operation, findActor, given))),
  ) as ServerFunctions;

/** The operator's functions. `label` is what a key's `created_by` then says. */
export const adminFunctions = (instance: Instance, label: string) =>
  serverFunctions(
    () => operator(instance, label),
    (call) => inFlight(instance).track(call),
  ) as AdminFunctions;
