import { z } from 'zod';
import type { Names, SpendOn } from '../../platform/base/declared';
import type { Rules, VerifiedKey } from '../../platform/base/verdicts';
import { originsField } from '../../platform/http/cors';
import { spendField } from '../limits/fields';
import { functionField, ruleFields } from '../guard/options';

type SpendFunction<Meter extends string = string> = (
  args: Record<string, unknown>,
  key: VerifiedKey,
) => SpendOn<Meter> | Promise<SpendOn<Meter>>;

/** What a call to one tool needs and spends, beyond what every message does. */
export interface McpToolRules<N extends Names = Names> extends Partial<
  Pick<Rules<N['scope']>, 'scopes' | 'anyOf' | 'cost'>
> {
  /** A function gets the call's arguments, which the SDK has not checked yet. */
  spend?: SpendOn<N['meter']> | SpendFunction<N['meter']>;
}

/** The options of `guardMcp`. `scopes`, `mode` and `owner` bind every message. */
export interface McpOptions<N extends Names = Names> extends Partial<
  Pick<Rules<N['scope']>, 'scopes' | 'mode' | 'owner'>
> {
  /** What each tool needs and spends, by name. With this, no other tool can be called unless there is a `*`. */
  tools?: Record<string, McpToolRules<N>>;
  /** Refunds the unsettled `spend` of a call that is answered with an error, which the SDK sends as a 200. */
  refundErrors?: boolean;
  /**
   * The origins whose pages may call the server, or `*`. A page of any other gets 403. The route then answers
   * OPTIONS by itself, so in Next.js add `export const OPTIONS = POST`.
   */
  cors?: readonly string[];
}

/** The second argument of the SDK's `transport.handleRequest`. */
export interface McpRequestOptions {
  authInfo: {
    token: string;
    clientId: string;
    scopes: string[];
    expiresAt?: number;
    extra: { key: VerifiedKey };
  };
  parsedBody: unknown;
}

export const mcpOptions = z.strictObject({
  scopes: ruleFields.scopes.default([]),
  mode: ruleFields.mode,
  owner: ruleFields.owner,
  refundErrors: z.boolean().default(false),
  cors: originsField.optional(),
  tools: z
    .record(
      z.string(),
      z.strictObject({
        scopes: ruleFields.scopes.default([]),
        anyOf: ruleFields.anyOf,
        cost: ruleFields.cost,
        spend: z.union([spendField, functionField<SpendFunction>()]).optional(),
      }),
    )
    .default({ '*': { scopes: [] } }),
});
