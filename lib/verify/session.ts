import { newId } from '../base/ids';
import type { OwnerName } from '../base/owner-names';
import { quickQuery } from '../db/pools';
import type { Instance } from '../instance/instance';
import { type Catalogue, type Facts, type OwnerFacts, type StoredKey, termsOf } from './facts';

/** A person for whom the app vouches, in place of a key. */
export interface Vouched {
  owner: OwnerName;
  actor: string | null;
  scopes: readonly string[] | undefined;
}

/** A tenant or a user is made on first use, as everywhere. */
const OWNER_ID = {
  eco_id: () => ['$1'],
  external_id: () => ['eco_private.identify_tenant($1, $2)', newId('tnt')],
  user_id: () => ['(select eco_id from eco_private.identify_user($1, $2))', newId('usr')],
};

interface Reply {
  owner: OwnerFacts;
  catalogue: Catalogue;
  ordinaryScopes: string[];
}

/** The facts of a key that has no rules of its own, so that a session is judged by the same ones. */
export async function lookUpSession(instance: Instance, session: Vouched): Promise<Facts | undefined> {
  const [id, ...newIds] = OWNER_ID[session.owner.column]();
  const text = `select eco_private.read_owner(${id}) as reply`;
  const [row] = await quickQuery<{ reply: Reply | null }>(instance, text, [session.owner.value, ...newIds]);
  if (!row?.reply) return undefined;
  const { owner, catalogue, ordinaryScopes } = row.reply;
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
  };
  // The usage of an owner that is not metered is summed from its keys', which a session is none of.
  const terms = { ...termsOf(key, instance.config.RATE_LIMIT_PER_MINUTE), metered: true };
  return { hash: '', version: '', key, catalogue, terms, unused: false };
}
