import type { Actor } from '../actors/actor';
import { forbidden } from '../../platform/base/errors';
import { unauthenticated } from '../../platform/http/challenge';
import { isSameOrigin } from '../../platform/http/same-origin';
import { userActor } from '../actors/identify';
import { authenticatedUser } from '../sessions/identity';
import type { Attempt } from '../../verdict/verify/attempt';

/** The person behind an access token or the dashboard's cookie. */
export async function signedInActor(
  request: Request,
  attempt: Attempt,
  setCookies: string[],
): Promise<Actor> {
  const { instance } = attempt;
  const [token] = attempt.credentials;
  const user = await authenticatedUser(instance, request.headers, token, setCookies);
  const actor = user && (await userActor(instance, user, attempt.ip));
  if (!actor) throw unauthenticated('Sign in, or send a valid access token or API key', Boolean(token));
  if (
    !token &&
    !['GET', 'HEAD'].includes(request.method) &&
    !isSameOrigin(request.headers, instance.config.SITE_URL)
  ) {
    throw forbidden(
      'A cross-site request cannot use the session cookie: its Origin must be this site',
      'CROSS_SITE',
    );
  }
  return actor;
}
