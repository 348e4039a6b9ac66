import { sql } from './database';
import { createKey, createOrg, ok, signUpAdmin } from './keys';
import { signUp } from './users';

const MANAGES = ['keys.read', 'keys.write'];

/** One of every kind of actor, around one personal owner and one organization. */
export async function assembleCast() {
  const [stranger, owner, member, orgAdmin, admin] = await Promise.all([
    signUp(),
    signUp(),
    signUp(),
    signUp(),
    signUpAdmin(),
  ]);
  const org = await createOrg(orgAdmin, member);
  const keys = {
    ownersKey: await createKey(owner, { scopes: MANAGES }),
    readingKey: await createKey(owner, { scopes: ['keys.read'] }),
    scopelessKey: await createKey(owner, { scopes: ['read'] }),
    orgKey: await createKey(orgAdmin, { scopes: MANAGES, owner: org.id }),
    // A person's key gets none of that person's other powers.
    orgAdminsKey: await createKey(orgAdmin, { scopes: MANAGES }),
    adminsKey: await createKey(admin, { scopes: [...MANAGES, 'admin'] }),
    systemKey: await createKey(admin, { scopes: MANAGES, owner: 'system' }),
    systemAdminKey: await createKey(admin, { scopes: [...MANAGES, 'admin'], owner: 'system' }),
    auditKey: await createKey(admin, { scopes: ['audit.read'], owner: 'system' }),
  };
  const owners = { personal: keys.ownersKey.owner.id, org: org.id, system: keys.systemKey.owner.id };
  return { people: { stranger, owner, member, orgAdmin, admin }, keys, owners };
}

/** A webhook, and one delivery, that nothing will ever send: it is disabled, under a reserved name. */
export async function createIdleWebhook(admin, owner) {
  const { id } = await ok(
    admin.api('POST', '/api/webhooks', { owner, url: 'https://hook.invalid', enabled: false }),
  );
  const payload = { type: 'webhook.test', timestamp: new Date(), data: {} };
  const [delivery] = await sql(
    `insert into eco_webhook_deliveries (endpoint_id, payload, status) values ($1, $2, 'delivered') returning id`,
    [id, payload],
  );
  return { id, delivery: delivery.id };
}

/** For each owner, who may read its keys, change them, and read its audit log. */
export const PERMITTED = {
  personal: {
    read: ['owner', 'admin', 'ownersKey', 'readingKey', 'systemAdminKey'],
    write: ['owner', 'admin', 'ownersKey', 'systemAdminKey'],
    audit: ['owner', 'admin', 'auditKey'],
  },
  org: {
    read: ['member', 'orgAdmin', 'admin', 'orgKey', 'systemAdminKey'],
    write: ['orgAdmin', 'admin', 'orgKey', 'systemAdminKey'],
    audit: ['orgAdmin', 'admin', 'auditKey'],
  },
  system: {
    read: ['admin', 'systemKey', 'systemAdminKey'],
    write: ['admin', 'systemKey', 'systemAdminKey'],
    audit: ['admin', 'auditKey'],
  },
};
