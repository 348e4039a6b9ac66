import { z } from 'zod';
import { normalizeRange } from '../../platform/base/addresses';
import { PERIODS } from '../../platform/base/limits';
import { excerpt, wholeNumber } from '../../platform/input/fields';
import { metadataField } from '../../platform/input/metadata';
import { limitsField } from '../../verdict/limits/fields';

const distinct = <T>(items: T[]) => [...new Set(items)];

const upTo100 = <Item extends z.ZodType>(item: Item, things: string) =>
  z.array(item).max(100, `must have at most 100 ${things}`);

export const scopesField = upTo100(z.string(), 'scopes').transform(distinct);

const rangeField = z.string().transform((text, context) => {
  const range = normalizeRange(text.trim());
  if (!range) context.addIssue(`must be an IP address or a CIDR range, which "${excerpt(text)}" is not`);
  return range ?? z.NEVER;
});

export const quotaShape = { limit: wholeNumber(1, 1_000_000_000_000), period: z.enum(PERIODS) };

export const quotaObject = z.object(quotaShape);

export const keyRuleFields = {
  allowed_ips: upTo100(rangeField, 'addresses').transform(distinct).optional(),
  rate_limit_per_minute: wholeNumber(1, 1_000_000_000).nullable().optional(),
  quota: z.strictObject(quotaShape).nullable().optional(),
  limits: limitsField.optional().describe("The key's own. They narrow its owner's, and never widen them"),
  metadata: metadataField.optional(),
};
