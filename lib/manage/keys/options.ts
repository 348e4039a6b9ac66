import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { replacesDefaultRate } from '../../verdict/limits/terms';
import { findOwner, ownerField } from '../owners/owners';
import { allowanceOf } from '../owners/plan-of';
import { defaultsObject, defaultsOf } from '../owners/profile';
import { knownMeters } from '../plans/meters';
import { grantableBy, readScopeCatalogue, scopeObject } from '../scopes/catalogue';

const optionsObject = z.object({
  owner_id: z.string(),
  owner_enabled: z.boolean(),
  can_manage: z.boolean().describe("Whether the caller may create and change this owner's keys"),
  scopes: z.array(scopeObject).describe('Those that the caller may put on a key'),
  test_keys: z.boolean().describe('Whether the caller may make test keys'),
  acts_as_user: z.boolean().describe('Whether this app has tables on which a key acts as its user'),
  client_address: z
    .string()
    .nullable()
    .describe("This request's, as an allowlist would see it. Null where it is unknown"),
  meters: z
    .array(z.string())
    .optional()
    .describe('If asked for: those that are built in, declared in a config, or known to be spent'),
  defaults: defaultsObject.extend({
    rate_limit_per_minute: z.int().nullable().describe("Null where the owner's limits replace it"),
  }),
});

export type KeyOptions = z.infer<typeof optionsObject>;

export const getKeyOptionsOperation = operation({
  method: 'GET',
  path: '/keys/options',
  summary: "Read what a form for an owner's keys may offer",
  scope: 'keys.read',
  query: z.object({ owner: ownerField.optional(), include: z.enum(['meters']).optional() }),
  response: optionsObject,
  run: ({ actor, query }) =>
    actAs(actor, async (db) => {
      const owner = await findOwner(db, actor, query.owner);
      const { scopes: planned, limits } = await allowanceOf(db, owner.id);
      return {
        owner_id: owner.id,
        owner_enabled: owner.enabled && !owner.deleted,
        can_manage: owner.manageable,
        scopes: grantableBy(actor, await readScopeCatalogue(db), planned),
        test_keys: !actor.liveOnly,
        acts_as_user: actor.instance.declared?.actsAsUsers ?? false,
        client_address: actor.ip,
        ...(query.include && { meters: await knownMeters(db, actor, owner.id) }),
        defaults: {
          ...defaultsOf(actor.instance.config),
          ...(replacesDefaultRate(limits) && { rate_limit_per_minute: null }),
        },
      };
    }),
});
