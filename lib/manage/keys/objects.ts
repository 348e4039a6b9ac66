import { z } from 'zod';
import { timeText } from '../../platform/input/fields';
import { limitObject } from '../../verdict/limits/fields';
import { ownerSummary } from '../owners/read';
import { quotaShape } from './fields';

export const keyStatusField = z.enum(['active', 'disabled', 'revoked', 'expired']);

export const keyObject = z
  .object({
    id: z.string(),
    name: z.string(),
    scopes: z.array(z.string()),
    status: keyStatusField,
    test_mode: z.boolean(),
    last_used_at: timeText.nullable(),
    created_at: timeText,
    redacted_key: z.string(),
    owner: ownerSummary,
    owner_enabled: z.boolean().describe("A disabled owner's keys are refused, whatever their own status"),
    created_by: z.string().nullable(),
    acting_user: z.string().nullable().describe('The Supabase user whom it acts as'),
    acting_user_label: z.string().nullable().describe("That user's email, or else their id"),
    acting_user_status: z
      .enum(['active', 'inactive', 'left'])
      .nullable()
      .describe(
        "Inactive is banned or deleted. Only an app's own handlers can tell that they have left its tenant",
      ),
    expires_at: timeText.nullable(),
    expiring_soon: z.boolean(),
    revoked_at: timeText.nullable(),
    leaked_at: timeText.nullable().describe('When someone reported the key as leaked'),
    rotated_to: z.string().nullable(),
    rotated_from: z.string().nullable(),
    allowed_ips: z.array(z.string()),
    rate_limit_per_minute: z.int().nullable(),
    quota: z.object({ ...quotaShape, remaining: z.int(), resets_at: timeText.nullable() }).nullable(),
    limits: z.array(limitObject),
    metadata: z.record(z.string(), z.unknown()),
    total_usage_count: z.int(),
    recent_usage: z
      .array(z.int())
      .optional()
      .describe('In a list that asks for it: admitted requests on each of the last 7 UTC days, oldest first'),
  })
  .meta({ id: 'ApiKey' });

export const issuedKeyObject = keyObject
  .extend({ key_id: z.string(), key: z.string().describe('The whole key. It is never shown again') })
  .meta({ id: 'IssuedKey' });

/** A key as the management routes give it. It never has the secret. */
export type ApiKey = z.infer<typeof keyObject>;
/** A key that has just been created or rotated. `key` is its secret, which cannot be read again. */
export type IssuedKey = z.infer<typeof issuedKeyObject>;
