import { z } from 'zod';
import { OWNER_TYPES, type Rules, type VerifiedKey } from '../base/verdicts';
import { inFlight } from '../concurrency/in-flight';
import { originsField, preflightResponse, withCors } from '../http/cors';
import { wholeNumber } from '../input/fields';
import type { Instance } from '../instance/instance';
import { guard } from './guard';
import { describeAttempt } from './pipeline';

export interface RouteOptions extends Pick<Rules, 'mode' | 'owner' | 'cost'> {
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

export const ruleFields = {
  scopes: z.array(z.string().min(1)),
  mode: z.enum(['live', 'test', 'any']).optional(),
  owner: z.union([ownerType, z.array(ownerType)]).optional(),
  cost: costField.optional(),
};

const routeRules = z.strictObject({
  ...ruleFields,
  orgParam: z.string().min(1).optional(),
  tenantParam: z.string().min(1).optional(),
  cors: originsField.optional(),
});

/** Checks a programmer's options. A misspelt one must not leave a route more open than was meant. */
export function checkOptions<T>(caller: string, schema: z.ZodType<T>, options: unknown): T {
  const result = schema.safeParse(options);
  if (!result.success) throw new TypeError(`${caller}: ${z.prettifyError(result.error)}`);
  return result.data;
}

async function routeParam(context: unknown, param: string | undefined) {
  if (param === undefined) return undefined;
  const value = (await (context as Partial<RouteContext> | undefined)?.params)?.[param];
  return typeof value === 'string' ? value : null;
}

export function guardRoute(instance: Instance, scopes: readonly string[], options: RouteOptions = {}) {
  const { orgParam, tenantParam, cors, ...rules } = checkOptions('requireScopes', routeRules, {
    ...options,
    scopes,
  });
  return <Req extends Request = Request, Context = RouteContext>(
      handler: (request: Req, key: VerifiedKey, context: Context) => Response | Promise<Response>,
    ): GuardedRoute<Req, Context> =>
    async (request: Req, context?: Context) => {
      if (cors && request.method === 'OPTIONS') return preflightResponse(request, cors);
      const answering = guard(
        describeAttempt(instance, request),
        orgParam || tenantParam
          ? {
              ...rules,
              orgId: await routeParam(context, orgParam),
              tenantId: await routeParam(context, tenantParam),
            }
          : rules,
        (key) => handler(request, key, context as Context),
      );
      const response = await inFlight(instance).track(answering);
      return cors ? withCors(response, request, cors) : response;
    };
}
