import { randomUUID } from 'node:crypto';
import type { Actor } from '../actors/actor';
import { keyActor } from '../actors/identify';
import type { Operation } from '../actors/operation';
import { forbidden } from '../../platform/base/errors';
import { incomingOf } from '../../platform/http/input';
import { replyResponse } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { guard } from '../../verdict/guard/guard';
import { describeAttempt } from '../../verdict/verify/attempt';
import { isAccessToken } from '../../verdict/verify/read-key';
import { answer } from '../../platform/http/answer';
import { readInput, toResponse } from './http';
import type { GuardedOperation, ServiceOperation } from './kinds';
import { requireToken } from './operator-token';
import { perform } from './perform';
import { signedInActor } from './signed-in';

export interface PathContext {
  params: Promise<object>;
}

function serveService(instance: Instance, operation: ServiceOperation, request: Request) {
  return answer(instance, randomUUID(), async () => {
    if (operation.token) requireToken(instance.config, request, operation.token);
    const { body } = await readInput(operation, request, {});
    return toResponse(operation, await operation.run({ instance, request, body }));
  });
}

/** For a user with an access token or the dashboard's cookie, or a key with the operation's scope. */
async function serveActor(instance: Instance, operation: Operation, request: Request, context: PathContext) {
  const { scope, method, path } = operation;
  const attempt = describeAttempt(instance, request);
  const performAs = async (actor: Actor) =>
    toResponse(
      operation,
      await perform(operation, actor, await readInput(operation, request, await context.params)),
    );

  const asKey = attempt.credentials.length > 1 || !attempt.credentials.every(isAccessToken);
  const setCookies: string[] = [];
  const response = asKey
    ? await guard(attempt, { scopes: scope ? [scope] : [] }, (key) => {
        if (!scope) throw forbidden('This route is for signed-in people, not for API keys');
        return performAs(keyActor(instance, key, attempt.ip));
      })
    : await answer(instance, attempt.id, async () =>
        performAs(await signedInActor(request, attempt, setCookies)),
      );
  for (const cookie of setCookies) response.headers.append('Set-Cookie', cookie);

  const level = method !== 'GET' && response.ok ? 'info' : 'debug';
  instance.log[level](
    { request_id: attempt.id, method, route: `/api${path}`, status: response.status },
    'Request',
  );
  return response;
}

/** An operation as a route of our own server. */
export function routeFor(instance: Instance, operation: Operation | ServiceOperation | GuardedOperation) {
  return (request: Request, context: PathContext): Promise<Response> => {
    if ('serve' in operation) return operation.serve(instance, incomingOf(request)).then(replyResponse);
    return 'scope' in operation
      ? serveActor(instance, operation, request, context)
      : serveService(instance, operation, request);
  };
}
