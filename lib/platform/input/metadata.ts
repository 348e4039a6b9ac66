import { z } from 'zod';
import { containsSecret } from '../base/redact';
import { isStorable } from './fields';

const MAX_METADATA_BYTES = 4096;
const MAX_METADATA_DEPTH = 8;

function metadataProblem(value: unknown, depth = 1): string | undefined {
  if (typeof value === 'string')
    return isStorable(value) ? undefined : 'must not contain NUL or broken Unicode';
  // By now JSON.parse has dropped the last digits of, say, a 64-bit id.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    return 'has a number that is too large to keep exactly. Send it as a string';
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth > MAX_METADATA_DEPTH) return `must be at most ${MAX_METADATA_DEPTH} levels deep`;
  return Object.entries(value)
    .flat()
    .map((part) => metadataProblem(part, depth + 1))
    .find(Boolean);
}

// Not z.record, which would silently drop a property named __proto__.
export const metadataField = z
  .unknown()
  .transform((value, context) => {
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    let problem = isObject ? metadataProblem(value) : 'must be a JSON object';
    const json = problem ? '' : JSON.stringify(value);
    if (Buffer.byteLength(json) > MAX_METADATA_BYTES) problem = 'must be at most 4 KiB as JSON';
    else if (containsSecret(json)) problem = 'must not contain a key or an access token';
    if (problem) context.addIssue(problem);
    return value as Record<string, unknown>;
  })
  .meta({
    type: 'object',
    additionalProperties: true,
    description: 'Your own data, at most 4 KiB and 8 levels deep',
  }) as z.ZodType<Record<string, unknown>, Record<string, unknown>>;
