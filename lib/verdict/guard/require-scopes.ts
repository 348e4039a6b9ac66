import { z } from 'zod';
import type { Names, SpendOn } from '../../platform/base/declared';
import type { Caller, Rules, VerifiedKey } from '../../platform/base/verdicts';
import { inFlight } from '../../platform/concurrency/in-flight';
import { originsField, preflightResponse, withCors } from '../../platform/http/cors';
import { errorResponse } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { spendField } from '../limits/fields';
import { type Attempt, describeAttempt } from '../verify/attempt';
import type { PipelineRules } from '../verify/verdict';
import { guard, type Handle } from './guard';
import { assertDeclared, checkOptions, checkSpend, functionField, ruleFields } from './options';
import { admitSessions, type FindSession } from './session';

/** What a route asks of a key besides its scopes, and what it charges. */
export interface RouteOptions<N extends Names = Names, Key = VerifiedKey> extends Pick<
  Rules<N['scope']>,
  'anyOf' | 'mode' | 'owner' | 'cost'
> {
  /**
   * What the request is charged on admission, for `settle` to correct. A function gets a copy of the request, and
   * is called only for a key that has passed its checks.
   */
  spend?:
    | SpendOn<N['meter']>
    | ((request: Request, key: Key) => SpendOn<N['meter']> | Promise<SpendOn<N['meter']>>);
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

type Guard<Key, AnyRequest = Request> = <Req extends AnyRequest = AnyRequest, Context = RouteContext>(
  handler: (request: Req, key: Key, context: Context) => Response | Promise<Response>,
) => GuardedRoute<Req, Context>;

export interface RequireScopes<N extends Names = Names> {
  <Req extends Request = Request>(
    scopes: readonly N['scope'][],
    options: RouteOptions<N, Caller> & {
      /** Finds the person behind a request that has no key. They are then held to their owner's plan, as its keys are. */
      session: FindSession<Req, N['scope']>;
    },
  ): Guard<Caller, Req>;
  (scopes: readonly N['scope'][], options?: RouteOptions<N> & { session?: undefined }): Guard<VerifiedKey>;
}

const routeRules = z.strictObject({
  ...ruleFields,
  orgParam: z.string().min(1).optional(),
  tenantParam: z.string().min(1).optional(),
  cors: originsField.optional(),
  spend: spendField.optional(),
  session: functionField<FindSession>().optional(),
});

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
      return checkSpend(attempt.instance, await ask(key));
    } catch (error) {
      run = () => {
        throw error;
      };
    }
  }
  return guard(attempt, { ...rules, askSpend }, (key, charges) => run(key, charges));
}

async function routeParam(context: unknown, param: string | undefined) {
  if (param === undefined) return undefined;
  const value = (await (context as Partial<RouteContext> | undefined)?.params)?.[param];
  return typeof value === 'string' ? value : null;
}

export function guardRoute(
  instance: Instance,
  scopes: readonly string[],
  options: RouteOptions = {},
): Guard<VerifiedKey> {
  const ask = typeof options.spend === 'function' ? options.spend : undefined;
  const given = { ...options, scopes, ...(ask && { spend: undefined }) };
  const { orgParam, tenantParam, cors, session, ...fixed } = checkOptions('requireScopes', routeRules, given);
  assertDeclared(instance, 'requireScopes', fixed);

  async function answer(request: Request, context: unknown, handle: Handle): Promise<Response> {
    const attempt = describeAttempt(instance, request);
    let rules: PipelineRules = fixed;
    if (orgParam || tenantParam) {
      const [orgId, tenantId] = [await routeParam(context, orgParam), await routeParam(context, tenantParam)];
      rules = { ...rules, orgId, tenantId };
    }
    try {
      if (session) rules = await admitSessions(attempt, request, rules, session);
    } catch (error) {
      return errorResponse(instance, error, attempt.id);
    }
    return ask
      ? guardAsking(attempt, rules, (key) => ask(request.clone(), key), handle)
      : guard(attempt, rules, handle);
  }

  return <Req extends Request, Context>(
      handler: (request: Req, key: VerifiedKey, context: Context) => Response | Promise<Response>,
    ) =>
    async (request: Req, context?: Context) => {
      if (cors && request.method === 'OPTIONS') return preflightResponse(request, cors);
      const handle = (key: VerifiedKey) => handler(request, key, context as Context);
      const response = await inFlight(instance).track(answer(request, context, handle));
      return cors ? withCors(response, request, cors) : response;
    };
}
