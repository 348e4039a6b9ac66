import { z } from 'zod';
import { UUID_PATTERN } from '../../platform/base/ids';
import type { Aal } from '../../platform/base/verdicts';

/** A signed-in person, as an app names them: what `signedInUser` gives, or a Supabase user id. */
export type Person = string | { id: string; email?: string | null | undefined; aal?: Aal | undefined };

export const userIdField = z.string().toLowerCase().regex(UUID_PATTERN, 'must be a Supabase user id');

export const personField = z.preprocess(
  (person) => (typeof person === 'string' ? { id: person } : person),
  z.object({ id: userIdField, email: z.string().nullish(), aal: z.enum(['aal1', 'aal2']).default('aal1') }),
);

export type CheckedPerson = z.output<typeof personField>;
