import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { NO_FIELDS, type Operation } from '../actors/operation';
import { forbidden, invalid, notFound } from '../../platform/base/errors';
import { inFlight } from '../../platform/concurrency/in-flight';
import { unauthenticated } from '../../platform/http/challenge';
import { clientAddress } from '../../platform/http/client-address';
import { queryFields, readFields } from '../../platform/http/input';
import { isCrossSite } from '../../platform/http/same-origin';
import { parseFields } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { confinedActor, type Identity } from '../owners/delegates';
import { readOwnerName, whyNoOwner } from '../../platform/base/owner-names';
import { checkOptions, functionField } from '../../verdict/guard/options';
import { answer } from '../../platform/http/answer';
import { keepTenantLabel } from '../owners/labels';
import { type Asking, type Directory, findGrant } from './grants';
import { markLeavers } from './leavers';
import { toResponse } from './http';
import { MANAGEMENT } from './management';
import { matcherFor } from './match';
import { perform } from './perform';

/** The options of `handlers`, which has exactly one of `user` and `authorize`. */
export type HandlerOptions<Req extends Request = Request, Scope extends string = string> = Asking<
  Req,
  Scope
> & {
  /** Where the route is mounted, such as `/api/nexus`. */
  basePath: string;
  /** Whether test keys can be made. With a config, the default is whether one of its tables has `test`. */
  testKeys?: boolean;
};

/** What `handlers` gives, to be exported from one catch-all route. */
export type Handlers<Req extends Request = Request> = Record<
  'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE',
  (request: Req) => Promise<Response>
>;

const { keys, scopes, owners, audit } = MANAGEMENT;
const MOUNTED: Operation[] = [
  ...Object.values<Operation>(keys),
  scopes.list,
  owners.get,
  owners.usage,
  owners.setBudgets,
  audit.list,
];
const match = matcherFor(MOUNTED);

const handlerOptions = z
  .strictObject({
    basePath: z.string().regex(/^\/[^?#]*$/, 'must be a path like /api/nexus'),
    user: functionField().optional(),
    authorize: functionField().optional(),
    testKeys: z.boolean().optional(),
  })
  .refine(({ user, authorize }) => !user !== !authorize, 'must have exactly one of user and authorize');

type Fields = [string, unknown][];
const isOwner = ([name]: Fields[number]) => name === 'owner';

/** Read from a copy, so that `authorize` can read the body too. A fault is kept until the caller is known. */
async function peekAtBody(request: Request): Promise<Fields | Error> {
  try {
    return await readFields(request.clone());
  } catch (error) {
    // Or this copy would hold whatever more is sent.
    request.body?.cancel().catch(() => undefined);
    return error as Error;
  }
}

function assertNames(identity: Identity, named: unknown): void {
  const name = typeof named === 'string' ? readOwnerName(named) : undefined;
  if (!name && named !== 'all') throw invalid('owner', whyNoOwner(String(named)));
  if (!name || identity[name.column] !== name.value) throw notFound('Owner');
}

async function serve<Req extends Request>(
  instance: Instance,
  directory: Directory,
  options: HandlerOptions<Req>,
  request: Req,
) {
  const { SITE_URL, TRUSTED_PROXY_HOPS } = instance.config;
  const { pathname } = new URL(request.url);
  if (!pathname.startsWith(`${options.basePath}/`)) throw notFound('Route');
  const method = request.method === 'HEAD' ? 'GET' : request.method;
  const { operation, params } = match(method, pathname.slice(options.basePath.length));
  const writes = method !== 'GET';
  if (writes && isCrossSite(request, SITE_URL)) {
    throw forbidden('A cross-site request cannot change keys: its Origin must be this site', 'CROSS_SITE');
  }

  const query = queryFields(request);
  const body = writes ? await peekAtBody(request) : [];
  const given = [...query, ...Object.entries(params), ...(body instanceof Error ? [] : body)];
  const named = given.filter(isOwner).map(([, owner]) => owner);
  const asked = typeof named[0] === 'string' ? named[0] : undefined;
  const grant = await findGrant(instance, directory, options, request, asked);
  if (!grant) throw unauthenticated('Sign in to manage these keys', false);

  // Row-level security holds the actor to this owner, and a member to reading.
  const delegation = { owner: grant.owner, actor: grant.actor || undefined };
  const { actor, identity } = await confinedActor(instance, delegation, grant.role === 'admin');
  for (const owner of named) assertNames(identity, owner);
  if (body instanceof Error) throw body;
  if (grant.label) await keepTenantLabel(instance, identity.eco_id, grant.label);

  const ip = clientAddress(request.headers, TRUSTED_PROXY_HOPS);
  const { declared } = instance;
  const grantable = grant.scopes ?? declared?.scopes ?? 'ordinary';
  const liveOnly = !(options.testKeys ?? declared?.hasTestRows ?? true);
  const output = await perform(
    operation,
    { ...actor, ip, grantable, liveOnly, user: grant.user },
    {
      params,
      // Every route takes `owner` here, since `authorize` may need it. It is the actor's own by now.
      query: parseFields(
        operation.query ?? NO_FIELDS,
        query.filter((field) => !isOwner(field)),
      ),
      body: parseFields(
        operation.body ?? NO_FIELDS,
        body.filter((field) => !isOwner(field)),
      ),
    },
  );
  if (directory.hasMembers && identity.external_id)
    await markLeavers(directory, identity.external_id, output);
  return toResponse(operation, output);
}

/** One owner's management routes, for an app to mount behind its own sign-in. */
export function mountHandlers<Req extends Request>(
  instance: Instance,
  directory: Directory,
  options: HandlerOptions<Req>,
): Handlers<Req> {
  const basePath = checkOptions('handlers', handlerOptions, options).basePath.replace(/\/+$/, '');
  const mounted = { ...options, basePath };
  const handle = (request: Req) =>
    inFlight(instance).track(
      answer(instance, randomUUID(), () => serve(instance, directory, mounted, request)),
    );
  return { GET: handle, POST: handle, PUT: handle, PATCH: handle, DELETE: handle };
}
