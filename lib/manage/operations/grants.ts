import { z } from 'zod';
import { readOwnerName } from '../../platform/base/owner-names';
import { quickQuery } from '../../platform/db/pools';
import { callbackFailure } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { assertDeclared, checkOptions } from '../../verdict/guard/options';
import { type CheckedPerson, type Person, personField } from '../../verdict/guard/person';
import type { Nobody } from '../../verdict/guard/session';

// Whom a request to `handlers()` acts for.

/** What the app says of the person behind a request. */
export interface Grant<Scope extends string = string> {
  /** The one owner that the request may act for, such as `tenant:${team.id}`. */
  owner: string;
  /** A member only reads. */
  role: 'admin' | 'member';
  /** Who the audit log names. The default is the email of `user`. */
  actor?: string | null | undefined;
  /** Whom the keys that this person creates or rotates act as. Without it, a tenant's new key acts as nobody. */
  user?: Person | null | undefined;
  /** A tenant's name, which operators then see in place of its id. */
  label?: string | null | undefined;
  /** All that this person may put on a key. The default is the config's scopes, or with none, all that need no admin. */
  scopes?: readonly Scope[] | undefined;
}

type Answer<T> = T | Nobody | Promise<T | Nobody>;

/** The two ways in which an app can say who is behind a request. */
export type Asking<Req extends Request, Scope extends string = string> =
  | {
      /** Runs on every request, and gives the person who is signed in. The config's `members` says what they may do. */
      user(request: Req): Answer<Person>;
      authorize?: undefined;
    }
  | {
      /** Runs on every request. `asked` is the owner that the request names, which is the client's word and no proof. */
      authorize(request: Req, asked: string | undefined): Answer<Grant<Scope>>;
      user?: undefined;
    };

/** What the app's config tells of its people. */
export interface Directory {
  hasMembers: boolean;
  hasPersonalKeys: boolean;
  membership(
    tenantId: string,
    userId: string,
  ): Promise<{ isAdmin: boolean; label: string | null } | undefined>;
  /** Those of the users who are no members of the tenant. */
  outsiders(tenantId: string, userIds: string[]): Promise<string[]>;
}

const grantShape = z.object({
  owner: z.string(),
  role: z.enum(['admin', 'member']),
  actor: z.string().nullish(),
  user: personField.nullish(),
  label: z.string().nullish(),
  scopes: z.array(z.string()).optional(),
  // Ignored, this slip would lift the ceiling.
  scope: z.never('is spelt scopes').optional(),
});

type CheckedGrant = z.output<typeof grantShape>;

async function askApp<T>(ask: () => Answer<unknown>, check: (given: unknown) => T): Promise<T | undefined> {
  try {
    const given = await ask();
    return given ? check(given) : undefined;
  } catch (cause) {
    throw callbackFailure(cause);
  }
}

async function grantByMembers(
  directory: Directory,
  user: CheckedPerson,
  asked = '',
): Promise<CheckedGrant | undefined> {
  const named = readOwnerName(asked);
  if (named?.column !== 'external_id')
    return directory.hasPersonalKeys ? { owner: `user:${user.id}`, role: 'admin', user } : undefined;
  const membership = await directory.membership(named.value, user.id);
  return (
    membership && {
      owner: asked,
      role: membership.isAdmin ? 'admin' : 'member',
      user,
      label: membership.label,
    }
  );
}

/** The grant with its user's present email as its actor, unless it has one. Nothing if that user is banned or deleted. */
async function withActor(
  instance: Instance,
  grant: CheckedGrant | undefined,
): Promise<CheckedGrant | undefined> {
  if (!grant?.user) return grant;
  const text = `select coalesce(nullif(email, ''), id::text) as label from eco_private.active_users where id = $1`;
  const [account] = await quickQuery<{ label: string }>(instance, text, [grant.user.id]);
  return account && { ...grant, actor: grant.actor || account.label };
}

export async function findGrant<Req extends Request>(
  instance: Instance,
  directory: Directory,
  asking: Asking<Req>,
  request: Req,
  asked: string | undefined,
): Promise<CheckedGrant | undefined> {
  if (asking.user) {
    const user = await askApp(
      () => asking.user(request),
      (given) => checkOptions('user', personField, given),
    );
    return user && withActor(instance, await grantByMembers(directory, user, asked));
  }
  function check(given: unknown) {
    const grant = checkOptions('authorize', grantShape, given);
    assertDeclared(instance, 'authorize', grant);
    return grant;
  }
  return withActor(instance, await askApp(() => asking.authorize(request, asked), check));
}
