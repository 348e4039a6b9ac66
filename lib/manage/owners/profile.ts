import { z } from 'zod';
import { operation } from '../actors/operation';
import type { Config } from '../../platform/instance/config';
import { listOrgs, orgObject } from './orgs';

export const defaultsObject = z.object({
  rate_limit_per_minute: z.int(),
  rotation_grace_hours: z.int(),
  mode: z.enum(['any', 'live', 'test']),
});

/** The server's defaults, for forms to show. */
export const defaultsOf = (config: Config) => ({
  rate_limit_per_minute: config.RATE_LIMIT_PER_MINUTE,
  rotation_grace_hours: config.API_KEY_ROTATION_GRACE_HOURS,
  mode: config.API_KEY_MODE,
});

const profileObject = z.object({
  id: z.string(),
  email: z.string(),
  admin: z.boolean(),
  orgs: z.array(orgObject),
  defaults: defaultsObject,
});

export type Profile = z.infer<typeof profileObject>;

export const getProfileOperation = operation({
  method: 'GET',
  path: '/me',
  summary: 'Describe the signed-in user',
  scope: null,
  response: profileObject,
  run: async ({ actor }) => ({
    id: actor.ownerId,
    email: actor.label,
    admin: actor.admin,
    orgs: await listOrgs(actor),
    defaults: defaultsOf(actor.instance.config),
  }),
});
