import { z } from 'zod';
import type { NexusError } from '../base/errors';
import type { Spend } from '../base/limits';
import { OWNER_TYPES, type Rules, type VerifiedKey } from '../base/verdicts';
import { inFlight } from '../concurrency/in-flight';
import { originsField, preflightResponse, withCors } from '../http/cors';
import { parseFields, wholeNumber } from '../input/fields';
import type { Instance } from '../instance/instance';
import { spendField } from '../limits/fields';
import { blameApp } from './app-faults';
import type { PipelineRules } from '../verify/verdict';
import { guard, type Handle } from './guard';
import { type Attempt, describeAttempt } from '../verify/attempt';

type SpendFunction = (request: Request, key: VerifiedKey) => Spend | Promise<Spend>;

export interface RouteOptions extends Pick<Rules, 'anyOf' | 'mode' | 'owner' | 'cost'> {
  /**
   * What the request is charged on admission, for `settle` to correct. A function gets a copy of the request, and
   * is called only for a key that has passed its checks.
   */
  spend?: Spend | SpendFunction;
  /** The route parameter that must hold the id of the organization that owns the key. */
  orgParam?: string;
  /** The route parameter that must hold the app's own id of the tenant that owns the key. */
  tenantParam?: string;
  /**
   * The origins whose pages may call the route, or `*`. The route then answers OPTIONS by itself, so in Next.js
   * add `export const OPTIONS = GET`.
   */
  cors?: readonly string[];
}

/** The second argument that Next.js gives a route handler. */
export interface RouteContext {
  params: Promise<Record<string, string | string[] | undefined>>;
}

/** A guarded route. Outside Next.js there is no context to pass. */
export interface GuardedRoute<Req, Context> {
  (request: Req): Promise<Response>;
  // Two signatures, because Next.js checks the last one and refuses an optional context.
  (request: Req, context: Context): Promise<Response>;
}

export const MAX_COST = 1_000_000_000;
export const costField = wholeNumber(0, MAX_COST);
const ownerType = z.enum(OWNER_TYPES);

/** An empty list is refused, since it would let every key in, or none. */
export const anyOfField = (scopes: z.ZodArray<z.ZodString>) =>
  z
    .array(scopes.min(1, 'must have a scope'))
    .min(1, 'must have a list')
    .max(100, 'must have at most 100 lists');

const scopeList = z.array(z.string().min(1));

export const ruleFields = {
  scopes: scopeList,
  anyOf: anyOfField(scopeList).optional(),
  mode: z.enum(['live', 'test', 'any']).optional(),
  owner: z.union([ownerType, z.array(ownerType)]).optional(),
  cost: costField.optional(),
};

const routeRules = z.strictObject({
  ...ruleFields,
  orgParam: z.string().min(1).optional(),
  tenantParam: z.string().min(1).optional(),
  cors: originsField.optional(),
  spend: spendField.optional(),
});

/** Checks a programmer's options. A misspelt one must not leave a route more open than was meant. */
export function checkOptions<T>(caller: string, schema: z.ZodType<T>, options: unknown): T {
  const result = schema.safeParse(options);
  if (!result.success) throw new TypeError(`${caller}: ${z.prettifyError(result.error)}`);
  return result.data;
}

const spendOnly = z.object({ spend: spendField });

/** An amount is often worked out from a client's input, so a bad one is a 400. A bad shape or meter is the app's doing. */
export function checkSpend(spend: unknown): Spend {
  try {
    return parseFields(spendOnly, [['spend', spend]]).spend;
  } catch (error) {
    throw (error as NexusError).errors?.some(({ field }) => field === 'spend') ? blameApp(error) : error;
  }
}

/** Guards with what `ask` says the request spends. If that fails, the request is admitted for nothing and fails so. */
export function guardAsking(
  attempt: Attempt,
  rules: PipelineRules,
  ask: (key: VerifiedKey) => unknown,
  handle: Handle,
) {
  let run = handle;
  async function askSpend(key: VerifiedKey) {
    try {
      return checkSpend(await ask(key));
    } catch (error) {
      run = () => {
        throw error;
      };
    }
  }
  return guard(attempt, { ...rules, askSpend }, (key, refund) => run(key, refund));
}

async function routeParam(context: unknown, param: string | undefined) {
  if (param === undefined) return undefined;
  const value = (await (context as Partial<RouteContext> | undefined)?.params)?.[param];
  return typeof value === 'string' ? value : null;
}

export function guardRoute(instance: Instance, scopes: readonly string[], options: RouteOptions = {}) {
  const ask = typeof options.spend === 'function' ? options.spend : undefined;
  const given = { ...options, scopes, ...(ask && { spend: undefined }) };
  const { orgParam, tenantParam, cors, ...fixed } = checkOptions('requireScopes', routeRules, given);
  return <Req extends Request = Request, Context = RouteContext>(
      handler: (request: Req, key: VerifiedKey, context: Context) => Response | Promise<Response>,
    ): GuardedRoute<Req, Context> =>
    async (request: Req, context?: Context) => {
      if (cors && request.method === 'OPTIONS') return preflightResponse(request, cors);
      const attempt = describeAttempt(instance, request);
      const rules =
        orgParam || tenantParam
          ? {
              ...fixed,
              orgId: await routeParam(context, orgParam),
              tenantId: await routeParam(context, tenantParam),
            }
          : fixed;
      const handle = (key: VerifiedKey) => handler(request, key, context as Context);
      const answering = ask
        ? guardAsking(attempt, rules, (key) => ask(request.clone(), key), handle)
        : guard(attempt, rules, handle);
      const response = await inFlight(instance).track(answering);
      return cors ? withCors(response, request, cors) : response;
    };
}
