import { newId } from '../../platform/base/ids';
import type { OwnerName } from '../../platform/base/owner-names';
import type { ActingUser } from '../credentials/acting-user';
import { erasedNames } from '../credentials/erased-name';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { type ScopeCatalogue, type Facts, type OwnerFacts, type StoredKey, termsOf } from './facts';

/** A person for whom the app vouches, in place of a key. */
export interface Vouched {
  owner: OwnerName;
  actor: string | null;
  user: ActingUser | null;
  scopes: readonly string[] | undefined;
}

/** The SQL for the owner's id, and its values after the name. A tenant or a user is made on first use, as everywhere. */
function ownerIdOf(instance: Instance, { column, value }: OwnerName): [string, ...unknown[]] {
  if (column === 'eco_id') return ['$1'];
  if (column === 'external_id') return ['eco_private.identify_tenant($1, $2)', newId('tnt')];
  const erased = erasedNames(instance, column, value);
  return ['(select eco_id from eco_private.identify_visitor($1, $2, $3))', newId('usr'), erased];
}

interface Reply {
  owner: OwnerFacts;
  catalogue: ScopeCatalogue;
  ordinaryScopes: string[];
}

/** The facts of a key that has no rules of its own, so that a session is judged by the same ones. */
export async function lookUpSession(instance: Instance, session: Vouched): Promise<Facts | undefined> {
  const [id, ...values] = ownerIdOf(instance, session.owner);
  const text = `select eco_private.read_owner(${id}) as reply`;
  const [row] = await quickQuery<{ reply: Reply | null }>(instance, text, [session.owner.value, ...values]);
  if (!row?.reply) return undefined;
  const { owner, catalogue, ordinaryScopes } = row.reply;
  // As with a key, a personal session acts as its owner.
  const isAnother = owner.userId !== null && owner.userId !== session.user?.id;
  const acting = isAnother ? { id: owner.userId, aal: 'aal1' as const } : session.user;
  const key: StoredKey = {
    ...owner,
    id: null,
    name: session.actor ?? owner.ownerLabel,
    scopes: [...(session.scopes ?? ordinaryScopes)],
    status: 'active',
    metadata: {},
    limits: [],
    // Or a server that takes only test keys would refuse its own pages.
    testMode: instance.config.API_KEY_MODE === 'test',
    allowedIps: [],
    lineageId: `session:${owner.ownerId}`,
    rateLimit: null,
    quotaLimit: null,
    quotaPeriod: null,
    expiresAt: null,
    expired: false,
    actingUser: acting?.id ?? null,
    actingAal: acting?.aal ?? null,
  };
  // The usage of an owner that is not metered is summed from its keys', which a session is none of.
  const terms = { ...termsOf(key, instance.config.RATE_LIMIT_PER_MINUTE), metered: true };
  return { hash: '', version: '', key, catalogue, terms, unused: false };
}
