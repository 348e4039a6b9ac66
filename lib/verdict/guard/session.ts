import { z } from 'zod';
import { type OwnerName, readOwnerName, whyNoOwner } from '../../platform/base/owner-names';
import { refuse } from '../../platform/base/verdicts';
import { callbackFailure } from '../../platform/http/respond';
import { isCrossSite } from '../../platform/http/same-origin';
import type { Attempt } from '../verify/attempt';
import { isAccessToken } from '../verify/read-key';
import type { PipelineRules } from '../verify/verdict';
import { assertDeclared, checkOptions } from './options';
import { type Person, personField } from './person';

/** What the app says of the person behind a request that has no key. */
export interface Session<Scope extends string = string> {
  /** Whose plan pays, such as `tenant:${team.id}` or `user:${user.id}`. */
  owner: string;
  /** Who it is. The handler gets this as the key's `name`. The default is the email of `user`. */
  actor?: string | null | undefined;
  /** Whom `withKeyUser` acts as. */
  user?: Person | null | undefined;
  /** The default is every scope that needs no admin. */
  scopes?: readonly Scope[] | undefined;
}

export type Nobody = null | undefined | false;

export type FindSession<Req = Request, Scope extends string = string> = (
  request: Req,
) => Session<Scope> | Nobody | Promise<Session<Scope> | Nobody>;

const sessionShape = z.object({
  owner: z.string().transform((text, context): OwnerName => {
    const name = readOwnerName(text);
    // Most likely a missing id, which would put everyone on one plan.
    if (/^tenant:(undefined|null)$/.test(text)) context.addIssue(`must not be ${text}`);
    else if (!name) context.addIssue(whyNoOwner(text));
    return name ?? z.NEVER;
  }),
  actor: z.string().nullable().default(null),
  user: personField.nullable().default(null),
  scopes: z.array(z.string()).optional(),
  // Ignored, this slip would give the person every scope.
  scope: z.never('is spelt scopes').optional(),
});

const isPersonsToken = (credential: string, { headers }: Request) =>
  isAccessToken(credential) && headers.get('authorization')?.includes(credential);

async function ask({ instance }: Attempt, request: Request, find: FindSession) {
  try {
    const found = await find(request);
    if (!found) return undefined;
    const { owner, actor, user, scopes } = checkOptions('session', sessionShape, found);
    assertDeclared(instance, 'session', { scopes });
    return { owner, actor: actor ?? user?.email ?? null, user, scopes };
  } catch (cause) {
    throw callbackFailure(cause);
  }
}

/** Puts the person on an attempt that has no key, and gives the rules to judge it by. A bad key stays a bad key. */
export async function admitSessions(
  attempt: Attempt,
  request: Request,
  rules: PipelineRules,
  find: FindSession,
) {
  if (!attempt.credentials.every((credential) => isPersonsToken(credential, request))) return rules;
  attempt.credentials = [];
  const session = await ask(attempt, request, find);
  const writes = !['GET', 'HEAD'].includes(request.method);
  if (session && writes && isCrossSite(request, attempt.instance.config.SITE_URL)) {
    const error =
      'A cross-site request cannot use a session: its Origin must be this site, or it must send a key';
    return { ...rules, refusal: refuse('CROSS_SITE', error) };
  }
  attempt.session = session;
  return rules;
}
