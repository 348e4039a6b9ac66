import { createHmac } from 'node:crypto';
import type { Instance } from '../../platform/instance/instance';
import { secretsOf } from './secrets';

/** What stays of an erased user's or tenant's id, under each secret, newest first. Keyed, since an id may be guessable. */
export const erasedNames = (instance: Instance, column: string, value: string) =>
  secretsOf(instance).map(({ sealKey }) =>
    createHmac('sha256', sealKey).update(`erased ${column} ${value}`).digest('base64url'),
  );
