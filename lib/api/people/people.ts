import { forbidden, type NexusError } from '../../platform/base/errors';
import type { Caller } from '../../platform/base/verdicts';
import { sqlState } from '../../platform/db/failures';
import { ownClaims } from '../../verdict/as-key/with-key-owner';
import type { AppConfig } from '../config/check';
import { keptFresh } from '../tables/cache';
import { named, type Query, readRelations } from '../tables/catalogue';
import { type Bind, plan } from '../tables/sql';
import { meets, type Members, membersFrom, membershipsOf } from './members';

/** What eco_private.act_as_user raises. Its message ends a sentence about the user. */
const CANNOT_ACT = 'NK008';

const noActingUser = (why: string) =>
  forbidden(`${why}. Rotate the key, and the new one acts as whoever did so`, 'NO_ACTING_USER');

export const lacksActingUser = () => noActingUser('This key acts as no user');

/** The 403 for a transaction that failed because its key's user may no longer act, if that is why. */
export function actingRefusal(error: unknown): NexusError | undefined {
  if (sqlState(error) !== CANNOT_ACT) return undefined;
  return noActingUser(`The user whom this key acts as ${(error as Error).message}`);
}

export interface Membership {
  isAdmin: boolean;
  /** The tenant's name. */
  label: string | null;
}

/** The app's people, as its config describes them. `query` runs as our own role, which no policy of the app's binds. */
export class People {
  /** Undefined if the config has no `members`. Only the table's shape is kept, and never who is in it. */
  readonly members: () => Promise<Members | undefined>;

  constructor(
    private readonly query: Query,
    private readonly config: Partial<Pick<AppConfig, 'members' | 'tokenHook'>>,
  ) {
    const { members } = config;
    this.members = keptFresh(async () => {
      if (!members) return undefined;
      const [relation] = await readRelations(query, named([members.from]));
      return membersFrom(relation, members);
    });
  }

  /** Gives SQL that makes the rest of its transaction run as the key's user, or fails it if they may not act. */
  async actAsUserOf(key: Caller): Promise<(bind: Bind) => string> {
    const { acting_user: userId, acting_aal: aal, owner } = key;
    if (!userId) throw lacksActingUser();
    const tenantId = owner.external_id;
    const members = tenantId === null ? undefined : await this.members();
    return (bind) => {
      const isMember = members && `exists (select ${membershipsOf(members, tenantId ?? '', userId, bind)})`;
      const values = [userId, aal ?? 'aal1', this.config.tokenHook ?? null, JSON.stringify(ownClaims(key))];
      return `eco_private.act_as_user(${values.map((value) => bind(value)).join(', ')}, ${isMember ?? 'true'})`;
    };
  }

  /** Undefined if the user is no member of the tenant. */
  async membership(tenantId: string, userId: string): Promise<Membership | undefined> {
    const members = await this.members();
    if (!members) return undefined;
    const { text, values } = plan(
      (bind) => `select (${meets(members.admin, bind)}) is true as "isAdmin", ${members.label} as label
        ${membershipsOf(members, tenantId, userId, bind)} order by 1 desc limit 1`,
    );
    return ((await this.query(text, values)) as Membership[])[0];
  }

  /** Those of the users who are no members of the tenant. With no `members`, we know of none. */
  async outsiders(tenantId: string, userIds: string[]): Promise<string[]> {
    const members = userIds.length > 0 ? await this.members() : undefined;
    if (!members) return [];
    const { text, values } = plan((bind) => {
      const checks = userIds.map((id) => `exists (select ${membershipsOf(members, tenantId, id, bind)})`);
      return `select array[${checks.join(', ')}] as "areMembers"`;
    });
    const [{ areMembers }] = (await this.query(text, values)) as [{ areMembers: boolean[] }];
    return userIds.filter((_, place) => !areMembers[place]);
  }
}
